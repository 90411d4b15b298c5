"""Tells the failures that only a person can mend from those worth another try."""

from aiokafka import errors

from connectors.errors import UserError
from detectors.snapshot import NewerSnapshot

_DENIED = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
    errors.ClusterAuthorizationFailedError,
)


def raise_if_final(error: BaseException) -> None:
    if isinstance(error, UserError):
        raise error
    if isinstance(error, NewerSnapshot):
        raise UserError(
            f"A newer release wrote this state ({error}); it is untouched, so upgrade this worker."
        )
    if isinstance(error, errors.InvalidSessionTimeoutError):
        raise UserError("The brokers refuse this --session-timeout; see their group.min.session.timeout.ms.")
    for cause in (error, error.__cause__):
        if isinstance(cause, _DENIED):
            raise UserError(f"Kafka denied this user ({cause}); grant the ACLs in docs/security.md.")
