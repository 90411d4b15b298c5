"""The one error that users see without a traceback."""


class UserError(Exception):
    """Something the user can put right. The message is one sentence naming the cause; the exit code is 2."""
