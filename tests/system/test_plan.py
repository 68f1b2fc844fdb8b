"""`tusk plan`, from flags and from a capture."""

import csv
import json

import pytest
from lab.pcap import frame, write_pcap
from lab.records import Flow

TOPICS = ["filter", "hold", "ranking", "sampling", "labels"]
PACKET = frame(Flow("10.0.0.1", "10.0.0.2", 17, 1, 2))


@pytest.fixture
def plan(tusk):
    return lambda line, *more: json.loads(
        tusk("plan", *line.split(), *more, "--format", "json").stdout)


@pytest.fixture
def capture(tmp_path):
    """Over 10 s: flows of 400, 200 and 100 packets, and 100 mice each of 1 and of 2."""
    sizes = [400, 200, 100] + [1] * 100 + [2] * 100
    frames = [frame(Flow("10.0.0.1", "10.0.0.2", 17, port, 53))
              for port, size in enumerate(sizes, 1) for _ in range(size)]
    return write_pcap(tmp_path / "mix.pcap",
                      ((1e9 + i * 10 / 999, data) for i, data in enumerate(frames)))


@pytest.mark.parametrize("line, expected", [
    ("filter --fill 0.9 --threshold 10 --stages 1",
     {"arrivals_per_shift_per_counter": 0.917174, "false_positive_bound": 0.084256}),
    ("filter --threshold 10 --stages 1 --mouse-sizes 1:0.5,2:0.3,5:0.2 --target 0.020157",
     {"arrivals_per_shift_per_counter": 0.242699, "best_fill": 0.5}),
    ("hold --rate 1/100 --flow-packets 100",
     {"capture_probability": 0.633968, "relative_rms_error": 0.451011, "flows_needed": 38031}),
    ("ranking --samples 1000 --ratio 0.5 --top 5",
     {"misrank_bound": 0.011655, "miscount_bound": 4.2702e-8}),
    ("sampling --rate 1% --pareto-shape 0.55",
     {"elephant_seen_probability": 0.5782, "elephant_seen_asymptotic": 0.5937}),
    ("labels --budget-bits 1e6 --packets-per-second 51539",
     {"samples": 51539, "label_bits": 19.403, "collision_probability": 0.07167,
      "observation_bytes": 69, "trajectory_rate": 1779 / 515390}),
])
def test_known_values(plan, line, expected):
    answer = plan(line)
    assert {name: answer[name] for name in expected} == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("topic", TOPICS)
def test_formats_agree(tusk, plan, topic):
    answer = plan(topic)
    row, = csv.DictReader(tusk("plan", topic, "--format", "csv").stdout.splitlines())
    assert row.pop("topic") == answer["topic"] == topic
    assert {name: float(cell) if cell else None for name, cell in row.items()} == \
        {name: answer[name] for name in row}
    text = tusk("plan", topic).stdout
    assert "%" in text and max(map(len, text.splitlines())) <= 80


def test_budgets_lower_the_rate(plan):
    roomy, small, quick = (plan("hold", *flags)["highest_rate"] for flags in (
        (), ("--memory", "1MiB"), ("--memory", "1MiB", "--packet-time", "21.1ns")))
    assert 1 > roomy > small > quick > 0


def test_shape_from_a_capture(plan, capture):
    hold = plan("hold --from", capture)
    assert (hold["capture_packets"], hold["capture_flows"]) == (1000, 203)
    assert hold["flows_per_second"] == pytest.approx(20.3)
    assert hold["highest_rate"] == 1
    assert plan("filter --from", capture)["mean_mouse_packets"] == 1.5
    assert plan("labels --from", capture)["packets_per_second"] == pytest.approx(100)
    seen = sum(1 - 0.99 ** size for size in (400, 200, 100)) / 3
    assert plan("sampling --from", capture)["elephant_seen_probability"] == \
        pytest.approx(seen, rel=1e-5)
    assert plan("ranking --top 3 --from", capture)["misrank_bound"] < 1e-6
    assert plan("ranking --top 4 --from", capture)["samples_needed"] is None


def test_the_packet_gap_is_measured_and_the_rate_fits_the_peak(tusk, plan, tmp_path):
    """3000 flows start in 3 s, and one of them goes on for a minute."""
    path = write_pcap(tmp_path / "burst.pcap", sorted(
        (1e9 + port / 1000 + i / 10, frame(Flow("10.0.0.1", "10.0.0.2", 17, port, 53)))
        for port in range(3000) for i in range(1 + port % 5 if port else 600)))
    hold = plan("hold --rate 1 --memory 256KiB --from", path)
    assert hold["packet_gap_seconds"] == pytest.approx(0.1, rel=1e-3)
    assert hold["held_flows"] < hold["room_for_flows"] < hold["peak_held_flows"]
    assert hold["peak_held_flows"] == pytest.approx(3000, rel=0.01)
    assert hold["highest_rate"] < 1
    window = json.loads(tusk("read", path, "--method", "hold", "--rate", hold["highest_rate"],
                             "--memory", "256KiB", "--seed", 1, "--format", "json").stdout)
    assert window["totals"]["refused"] == 0


def test_sizes_need_more_flows_than_residuals(tusk, plan):
    hold = plan("hold")
    assert hold["flows_needed_for_sizes"] > 10 * hold["flows_needed"]
    assert hold["flows_needed_for_sizes"] / hold["passing_flows_needed_for_sizes"] == \
        pytest.approx(0.039, rel=0.02)  # as in the thesis's example
    assert plan("hold --share 90%")["flows_needed_for_sizes"] is None
    assert "lower --share" in tusk("plan", "hold", "--share", "90%").stdout


def test_a_cut_capture_still_gives_an_answer(tusk, capture):
    capture.write_bytes(capture.read_bytes()[:-10])
    assert "999 packets" in tusk("plan", "hold", "--from", capture, status=3).stdout


@pytest.mark.parametrize("packets, cause", [([], "no IP packets"), ([(1e9, PACKET)], "no time")])
def test_captures_without_a_shape(tusk, tmp_path, packets, cause):
    path = write_pcap(tmp_path / "poor.pcap", packets)
    assert cause in tusk("plan", "hold", "--from", path, status=1).stderr


@pytest.mark.parametrize("line, cause", [
    ("", "filter, hold"),
    ("filter --fill 1", "--fill"),
    ("filter --mouse-sizes 1:0", "--mouse-sizes"),
    ("hold --rate 0", "--rate"),
    ("hold --memory 1k", "--memory"),
    ("hold --packet-time 5", "--packet-time"),
    ("hold --idle-timeout 0", "--idle-timeout"),
    ("ranking --ratio 1", "--ratio"),
    ("ranking --top 10 --keep 5", "--keep"),
    ("labels --budget-bits 1", "--budget-bits"),
])
def test_wrong_usage(tusk, line, cause):
    result = tusk("plan", *line.split(), status=2)
    assert cause in result.stderr and result.stderr.count("\n") == 1 and not result.stdout


@pytest.mark.parametrize("line", [
    "filter --fill 0.999999 --threshold 256 --stages 64",
    "filter --fill 1e-9 --threshold 1 --mouse-sizes 1000",
    "hold --rate 1 --flow-packets 1e15 --pareto-shape 0.05",
    "hold --rate 1e-9 --flow-packets 2 --pareto-shape 10",
    "ranking --ratio 1e-9 --top 100 --samples 1",
    "ranking --ratio 0.999999 --top 100",
    "sampling --rate 1 --elephant-packets 1",
    "sampling --rate 1e-9 --pareto-shape 10",
    "labels --budget-bits 16",
    "labels --budget-bits 1e15",
])
def test_extremes_stay_probabilities(plan, line):
    chances = [value for name, value in plan(line).items()
               if name.endswith(("_bound", "_probability", "_error", "_asymptotic"))]
    assert chances and all(0 <= value <= 1 for value in chances)
