"""The shipped alert rules and Grafana dashboard, and promtool to check them with."""

import json
import re
import subprocess
from pathlib import Path

import yaml

from tests.support.tools import require_tool

FOLDER = Path(__file__).parents[2] / "docker" / "monitoring"
_LABELS_AND_RANGES = r"\{[^}]*\}|\[[^]]*\]|\b(by|on) \([^)]*\)"
_KEYWORDS = {"and", "or", "unless", "group_left"}


def promtool(*arguments, text=None):
    """What it prints, once it has passed."""
    command = [require_tool("promtool", package="prometheus"), *map(str, arguments)]
    result = subprocess.run(command, input=text, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert result.returncode == 0, result.stdout
    return result.stdout


def rules():
    [group] = yaml.safe_load((FOLDER / "rules.yml").read_text())["groups"]
    return group["rules"]


def grafana_queries():
    panels = json.loads((FOLDER / "grafana.json").read_text())["panels"]
    return [target["expr"] for panel in panels for target in panel["targets"]]


def named_metrics():
    """Every metric in a rule or a panel, but for Prometheus's own `up`."""
    queries = " ; ".join([*(rule["expr"] for rule in rules()), *grafana_queries()])
    names = re.findall(r"\b[a-zA-Z_]\w*\b(?!\s*\()", re.sub(_LABELS_AND_RANGES, "", queries))
    return set(names) - _KEYWORDS - {"up"}
