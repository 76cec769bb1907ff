"""Families from the spacing of designs, for tables and for algorithms that test no connections.

Single-linkage clustering joins each design to its neighbours, unless one of three tests separates them:

- A hill: the logged row nearest to the middle between them is infeasible, or clearly worse.
- A gap in one variable: they differ in a choice, or its values fall into clumps that reach the same
  trade-offs.
- The spacing: the gap is several times the usual distance between neighbours. It may be wider if its sides
  reach different trade-offs, since an algorithm that keeps one design for each leaves such holes.

Variables that neither follow the objectives nor fall into clumps get less weight, so that the scatter of
many cannot hide a gap in one.
"""
