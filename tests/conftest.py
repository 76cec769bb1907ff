"""Set-up for all the tests."""

import signal

# A shell starts a background job with Ctrl-C ignored, and the processes of our tests would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
