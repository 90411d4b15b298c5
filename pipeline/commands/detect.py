"""`falcon-stream detect`: the workers' detector on files, with no Kafka."""

import sys
from contextlib import closing

import click

from connectors.files.options import FileOptions
from connectors.limits import Limits
from connectors.payloads.options import PayloadOptions
from pipeline.settings.binding import with_settings
from pipeline.settings.profiles import DetectionSettings


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print one alarm a line as JSON, and nothing else.")
@click.option("--plot", metavar="OUT.png", help="Draw the readings, the statistic and the alarms.")
@with_settings(DetectionSettings, FileOptions, PayloadOptions, Limits)
def command(
    detection: DetectionSettings,
    options: FileOptions,
    payloads: PayloadOptions,
    limits: Limits,
    files: tuple[str, ...],
    as_json: bool,
    plot: str | None,
) -> None:
    """Find the changes in recordings, with no Kafka.

    FILES are CSV, TSV or JSON Lines, plain or gzipped; `-` is standard input. The alarms are those that the
    workers would give. --channels also takes columns by position, counted from 1.
    """
    import orjson

    from connectors.alarms import describe_alarm
    from connectors.files.progress import print_line
    from pipeline.recordings import divide_selection, read_recordings

    selection, detection = divide_selection(detection)
    batches = read_recordings(files, options, payloads, limits, selection)

    if plot is not None:
        from pipeline.plot import check_plot_path, plot_traces

        check_plot_path(plot)

    from pipeline.fleet.offline import OfflineFleet

    fleet = OfflineFleet(detection, limits, trace=plot is not None)
    plotted, count = [], 0
    with closing(batches):
        for name, readings in batches:
            alarms = fleet.process(readings, name)
            for alarm in alarms:
                print_line(orjson.dumps(alarm).decode() if as_json else describe_alarm(alarm), sys.stdout)
            count += len(alarms)
            if plot:
                plotted += alarms
    print_line(f"{count:,} alarm{'s' * (count != 1)} in {fleet.accepted:,} readings.")
    if plot:
        plot_traces(plot, fleet.traces(), plotted)
