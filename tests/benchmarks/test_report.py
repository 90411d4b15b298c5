from benchmarks.stream.report import Row, at_least, at_most, table


def test_ratios_are_taken_round_by_round_and_their_median_is_judged():
    # The ratio of the medians is 2, which would miss the first target and meet the second.
    ours, theirs = [100_000, 200_000, 412_345], [25_000, 200_000, 100_000]
    rows = [
        Row("Rate", "a second", ours, "Peer", theirs, at_least(4)),
        Row("Rate", "a second", ours, "Peer", theirs, at_most(3)),
        Row("Memory", "MB", [1400, 1600, 1500], target=at_most(1500)),
        Row("Share", "%", [0.012345], target=at_least(1)),
    ]
    rate = (
        "| Rate | 200,000 (100,000 to 412,000) a second | Peer: 100,000 (25,000 to 200,000) | 4 (1 to 4.12)"
    )
    assert table(rows, "Method.").splitlines() == [
        "| What | Measured | Against | Ratio | Target | Result |",
        "| --- | --- | --- | --- | --- | --- |",
        f"{rate} | at least 4 times | met |",
        f"{rate} | at most 3 times | **missed** |",
        "| Memory | 1,500 (1,400 to 1,600) MB |  |  | at most 1,500 MB | met |",
        "| Share | 0.0123 % |  |  | at least 1 % | **missed** |",
        "",
        "Method.",
    ]
