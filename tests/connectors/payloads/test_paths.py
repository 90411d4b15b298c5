import pytest

from tests.support.payloads import EPOCH, TIME, channels, read, refusal

VALUE = {"head": {"unit.no": 7, "at": [EPOCH]}, "out": {"x": 1, "seq": 2}, "noise": 3}


@pytest.mark.parametrize("time_path", ["head.at.0", "$.head.at[0]"])
def test_paths_name_sensor_time_and_values(time_path):
    paths = {"sensor_path": "head.unit.no", "time_path": time_path, "values_path": "out"}
    assert read(VALUE, **paths) == [("7", TIME, {"x": 1, "seq": 2})]
    assert read([VALUE, VALUE], **paths) == [("7", TIME, {"x": 1, "seq": 2})] * 2


def test_a_field_taken_as_sensor_or_time_is_no_channel():
    assert channels(VALUE, sensor_path="head.unit.no", time_path="head.at.0") == {"out.x": 1, "noise": 3}


def test_one_path_leaves_the_rest_to_the_format():
    metric = {"name": "m", "tags": {"room": "a", "fw": "2"}, "fields": {"x": 1}, "timestamp": EPOCH}
    assert read({"metrics": [metric]}, sensor_path="tags.room") == [("a", TIME, {"x": 1})]
    assert read({"time": "noon", "at": EPOCH, "values": {"x": 1}}, time_path="at") == [
        ("key", TIME, {"x": 1})
    ]


def test_values_path_alone_keeps_a_gateways_devices_apart():
    metric = {"name": "m", "tags": {"room": "a"}, "fields": {"x": 1, "y": 2}, "timestamp": EPOCH}
    assert read(metric, values_path="fields.x") == [("m,room=a", TIME, {"value": 1})]
    uplink = {"end_device_ids": {"device_id": "a"}, "received_at": TIME, "uplink_message": {"snr": 9}}
    assert read(uplink, values_path="uplink_message") == [("a", TIME, {"snr": 9})]


def test_a_path_can_overrule_the_native_format():
    assert read({"sensor": "a", "values": {"n": 7, "x": 1}}, sensor_path="values.n") == [
        ("7", None, {"x": 1})
    ]


@pytest.mark.parametrize("path", ["tank", "payload.tank"])
def test_a_path_may_start_outside_or_inside_an_envelope(path):
    envelope = {"schema": {"type": "struct", "optional": False}, "payload": {"tank": 7, "level": 1}}
    [(sensor, _, values)] = read(envelope, sensor_path=path)
    assert (sensor, list(values.values())) == ("7", [1])


def test_entries_of_readings_path_fall_back_on_the_document_around_them():
    value = {"unit": "a", "ts": EPOCH, "battery": 80, "rows": [{"x": 1}, {"unit": "b", "x": 2}]}
    expected = [("a", TIME, {"x": 1}), ("b", TIME, {"x": 2})]
    assert read(value, readings_path="rows", sensor_path="unit") == expected


def test_the_whole_document_as_a_path():
    assert read([[EPOCH, 5, 6]], readings_path="$", time_path="0") == [("key", TIME, {"1": 5, "2": 6})]
    assert channels({"index": 1, "rows": [{"x": 2}]}, values_path="$") == {"index": 1, "rows.0.x": 2}


@pytest.mark.parametrize("setting", ["sensor_path", "time_path", "values_path", "readings_path"])
@pytest.mark.parametrize("others", [{}, {"values_path": "out"}])
def test_a_misspelt_path_is_named(setting, others):
    rejection = refusal(VALUE, **others | {setting: "haed"})
    assert (rejection.kind, rejection.reason) == (
        "missing_path",
        f'The {setting} "haed" is not in the value.',
    )


@pytest.mark.parametrize("value", [{"values": {"x": 1}}, "m x=1", [{"n": "x", "v": 1}]])
def test_known_formats_on_the_same_topic_are_still_read(value):
    assert channels(value, sensor_path="head.unit", values_path="out") == {"x": 1}
