"""The exit statuses of the command."""

OK = 0
REFUSED = 2  # As argparse has it for a mistake in the arguments.
FAULT = 70
INTERRUPTED = 130  # This and the next are what a shell reports for SIGINT and SIGPIPE.
PIPE_CLOSED = 141

OF_VERDICT = {"equivalent": OK, "different": 1, "undecided": 3}
