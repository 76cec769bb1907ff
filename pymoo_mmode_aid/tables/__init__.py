"""Users' files and data frames, read into designs with a role for each column.

A constraint is a column, one of ``<=``, ``<``, ``>=``, ``>`` and ``=``, and a number. A name alone means
"at most 0", or "true" for a column of true and false. ``= 0`` allows pymoo's tolerance of 0.0001. To
constrain a variable and keep it as one, name it among the variables too.

The tables of other tools are read in these ways:

- Optuna: the variables are ``params_…``, and ``system_attrs_constraints…`` must be at most 0.
- Ax: the variables follow the last objective, and ``is_feasible`` must be true.
- Dakota: the variables precede the responses. ``obj_fn_…`` are minimised by default. ``nln_ineq_con_…``
  must be at most 0 and ``nln_eq_con_…`` 0, unless other bounds are given.
- Design Explorer: the variables are ``in:…``, the results ``out:…``, and ``img`` is a label.
- Ansys: the variables precede the first objective, which may be named as "P2" or as "Mass".
- jMetal: give either the file ``VAR…`` or ``FUN…``. All results are minimised by default.
- scikit-learn and the like: the variables are ``param_…``, ``params.…`` or ``config/…``.
- A journal, or the output of ``run``: the variables precede ``f1``. ``f1``, … are minimised by default,
  ``g1``, … must be at most 0, and ``h1``, … 0. Rows that are ``for_answer`` are set aside.

In any other table, a column is a variable unless it is one of these:

- A label, if its text differs in nearly every row, or if it holds remarks.
- Bookkeeping, if it numbers the rows, holds dates or seeds, is empty, or never varies.
- A constraint, if it is called "feasible" or "violation".
- An output, if it repeats an objective in another sign or unit, is named like a result, is empty in just
  the rows whose objectives are, or has many values while other columns form a full grid.

A row has failed if an objective or constraint has no finite number, or if its status, ``success`` or
``exit_code`` says so; make that column a label to keep the row. It has also failed if all objectives hold
one value, such as -1 or 1e30, that does not fit the other rows; name the value in a constraint, as ``"mass
>= -1"``, to keep it. Lines of units or totals, repeated headers and comments are no designs. A stray word
among a variable's numbers is read as empty, with a note. Options that differ only in letter case, letter
width or a final full stop are one option.

A file may be UTF-8, UTF-16, UTF-32 or a code page. Its header is the line that names the objectives, and a
first line of numbers is a design. Numbers may have grouped thousands, one unit or currency sign throughout
a column, or brackets for negatives. Durations such as 1:30:05 are read as seconds. A *row* counts the
designs from 0, failed ones included, and a *line* is the file's own.
"""

from ._cells import MAX_BYTES as MAX_BYTES
from ._cells import MAX_ROWS as MAX_ROWS
from ._names import find_column as find_column
from ._table import Table as Table
from ._table import read_frame as read_frame
from ._table import read_table as read_table
