"""Each stage of the receivers alone on the bench, with the words that it meets in the chain."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ofdmsync import Link
from ofdmsync_golden.config.receiver.frame import Kind, Plan
from ofdmsync_golden.config.receiver.polar import BINS, GAINS, PROFILE
from ofdmsync_golden.fixed.receiver.correct import CorrectModel
from ofdmsync_golden.fixed.receiver.equalise import EqualiseModel, weighted
from ofdmsync_golden.fixed.receiver.estimate import EstimateModel
from ofdmsync_golden.fixed.receiver.framer import FramerModel
from ofdmsync_golden.fixed.receiver.place import PlaceModel
from ofdmsync_golden.fixed.receiver.polar import PolarModel
from ofdmsync_golden.fixed.receiver.track import TrackModel
from ofdmsync_golden.fixed.receiver.transform import TransformModel
from ofdmsync_golden.fixed.sync.acquire import AcquireModel
from ofdmsync_hdl.design import make_design
from ofdmsync_hdl.receiver.correct import Correct
from ofdmsync_hdl.receiver.equalise import Equalise
from ofdmsync_hdl.receiver.estimate import Estimate
from ofdmsync_hdl.receiver.framer import Framer
from ofdmsync_hdl.receiver.place import Place
from ofdmsync_hdl.receiver.polar import Polar
from ofdmsync_hdl.receiver.track import Track
from ofdmsync_hdl.receiver.transform import Transform
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.harness import Harness
from ofdmsync_sim.runs import Run
from tests.receiver_support import COMBS, ENTRY
from tests.support import assert_same_words, uninitialised

STAGES = {
    "correct": (CorrectModel, Correct),
    "framer": (FramerModel, Framer),
    "transform": (TransformModel, Transform),
    "polar": (PolarModel, Polar),
    "place": (PlaceModel, Place),
    "track": (TrackModel, Track),
    "equalise": (EqualiseModel, Equalise),
    "estimate": (EstimateModel, Estimate),
}
WIRES = {
    "correct.samples": "framer.samples",
    "correct.bursts": "framer.bursts",
    "framer.windows": "transform.windows",
    "framer.symbols": "track.symbols equalise.symbols estimate.symbols",
    "transform.bins": "polar.words",
    "transform.turns": "track.turns",
    "place.placement": "framer.placement",
    "track.derotated": "equalise.derotated",
    "track.slips": "framer.slips",
    "equalise.observations": "estimate.observations",
    "equalise.images": "correct.images",
    "equalise.expected": "transform.expected",
    "estimate.gains": "polar.words",
    "estimate.response": "transform.response",
}
BY_TAG = {BINS: "track.bins", GAINS: "track.gains equalise.gains", PROFILE: "place.profile"}
PLAIN = ENTRY.small.updated({"max_symbols": None})
CONFIGS = {
    "plain": PLAIN,
    "scattered": PLAIN.updated(
        {"channel": "pilots", "link": Link.from_dict(PLAIN.link.to_dict() | {"pilots": COMBS})}
    ),
    "phase noise": PLAIN.updated(
        {
            "channel": "joint-fast",
            "phase": "phase-track",
            "link": replace(PLAIN.link, prefixes=(10, 8)),
        }
    ),
}


@cache
def traffic(variant):
    """The receiver's inputs, and every stage's words when their models are joined as a chain."""
    config = CONFIGS[variant]
    chain, port = config.demodulator, config.port("samples")
    stimuli = ENTRY.stimuli(config, np.random.default_rng(0))
    samples = port.join(stimuli[name]["samples"] for name in ("traffic", "collisions and clipping"))
    found = AcquireModel(chain.acquire).push({"samples": samples})
    plans = [*config.plans(config.symbols), Plan(Kind.END)] * np.sum(found["result"]["last"] == 0)
    planned = chain.port("plans").words(**dict(zip(Plan._fields, np.transpose(plans), strict=True)))

    models = {name: model(getattr(chain, name)) for name, (model, _) in STAGES.items()}
    words = {name: {} for name in STAGES}
    due = [("correct.found", found["result"]), ("correct.aligned", found["burst"])]
    due += [("framer.plans", planned)]
    while due:
        sinks, given = due.pop(0)
        for stage, name in (sink.split(".") for sink in sinks.split() if len(given)):
            port = models[stage].config.port(name)
            # The synchroniser's ports are a core's, whose one antenna has no prefix.
            named = {f"rx0_{name}": given[name] for name in given.dtype.names}
            named |= {name: given[name] for name in given.dtype.names}
            taken = port.words(**{field.name: named[field.name] for field in port.all_fields})
            answer = models[stage].push({name: taken})
            for name, new in (answer | {name: taken}).items():  # noqa: B020
                words[stage].setdefault(name, []).append(new)
                due += [(WIRES.get(f"{stage}.{name}", ""), new)] * (name in answer)
            if stage == "polar":
                due += [
                    (to, answer["polar"][answer["polar"]["tag"] == n]) for n, to in BY_TAG.items()
                ]
    joined = {
        stage: {name: models[stage].config.port(name).join(parts) for name, parts in ports.items()}
        for stage, ports in words.items()
    }
    return {"samples": samples}, joined


@pytest.mark.parametrize("variant", CONFIGS)
def test_the_stages_models_together_are_the_receivers_model(variant):
    config, (inputs, words) = CONFIGS[variant], traffic(variant)
    expected = ENTRY.model(config).push(inputs)
    carriers = weighted(config.port("carriers"), words["equalise"]["carriers"].copy())
    found = {"carriers": carriers, "channel": words["equalise"]["channel"]}
    assert len(carriers) > 200
    assert_same_words(found, {name: expected[name] for name in found})


def test_a_bursts_offset_holds_although_the_next_is_found_early():
    config, words = PLAIN.demodulator.correct, traffic("plain")[1]["correct"]
    inputs = {port.name: words[port.name] for port in config.inputs}
    outputs = Harness(make_design(Correct(config), "correct")).push(inputs)
    assert_same_words(outputs, {port.name: words[port.name] for port in config.outputs})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variant", "stage"),
    [
        *(("plain", stage) for stage in STAGES),
        ("scattered", "estimate"),
        *(
            ("phase noise", stage)
            for stage in ("framer", "transform", "place", "track", "equalise")
        ),
    ],
)
def test_each_stage_equals_its_model_under_stalls(variant, stage):
    config, words = getattr(CONFIGS[variant].demodulator, stage), traffic(variant)[1][stage]
    # The framer has no use for the final two slips, nor `correct` for the final image.
    unused = {"framer": ("slips", -2), "correct": ("images", -1)}
    if stage in unused:
        name, end = unused[stage]
        words = words | {name: words[name][:end]}
    runs = [Run(pattern, words, pattern) for pattern in ("random", "backpressure")]
    results = run_bench(uninitialised(make_design(STAGES[stage][1](config), stage)), runs, seed=1)
    assert [each.failure for each in results] == [None, None]
