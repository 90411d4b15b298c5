"""Settings from FALCON_* variables."""

import re
from collections.abc import Mapping
from typing import Any

from connectors.errors import UserError
from pipeline.settings.catalogue import all_settings
from pipeline.settings.setting import VARIABLE_PREFIX, Setting
from pipeline.settings.spelling import suggestion
from pipeline.settings.values import value_of

CONFIG_VARIABLE = "FALCON_CONFIG"
# Kubernetes describes each service of a namespace to its pods. One named falcon-web even brings
# FALCON_WEB_PORT=tcp://10.0.0.1:80, which only its value tells from our setting.
SERVICE_LINK = re.compile(
    r"\w+_(SERVICE_(HOST|PORT\w*)=|PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?=|PORT=(tcp|udp|sctp)://)"
)


def read_environment(environment: Mapping[str, str], settings: dict[str, Setting]) -> dict[str, Any]:
    """The values of those of `settings` that have a variable. An empty variable counts as unset."""
    by_variable = {setting.variable: setting for setting in settings.values()}
    values = {}
    for variable, text in environment.items():
        if not variable.startswith(VARIABLE_PREFIX) or not text or SERVICE_LINK.match(f"{variable}={text}"):
            continue
        if setting := by_variable.get(variable):
            values[setting.name] = value_of(setting, text, variable)
        elif variable != CONFIG_VARIABLE:
            _check_known(variable, list(by_variable))
    return values


def _check_known(variable: str, own: list[str]) -> None:
    known = [*own, CONFIG_VARIABLE, *(setting.variable for setting in all_settings().values())]
    if variable not in known:
        raise UserError(
            f"The variable {variable} is not a setting; {suggestion(variable, known, 'unset it')}"
        )
