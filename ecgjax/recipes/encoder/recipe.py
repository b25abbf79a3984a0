"""The encoder's recipe."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from ecgjax import augment
from ecgjax.augment.base import uniform
from ecgjax.datasets.wave_targets import QRS, UNKNOWN, as_sets
from ecgjax.errors import InputError
from ecgjax.inference.design import Forward
from ecgjax.inference.model import Model
from ecgjax.labels import BEAT_TYPES, SIGNAL_RHYTHMS, VF, VT, WAVE_CLASSES
from ecgjax.losses import binary_cross_entropy, partial_label_loss
from ecgjax.models.encoder import FRAME, SLOW_FRAME, Heads
from ecgjax.pipeline.encoder import FS, HEAD_CLASSES, EncoderDesign
from ecgjax.pipeline.grades import Verdict
from ecgjax.recipes.artefacts import STRIP
from ecgjax.recipes.encoder.examples import training_data
from ecgjax.recipes.encoder.labelled import OUTSIDE_P, WITHIN_P
from ecgjax.recipes.encoder.verdict import fit_verdict
from ecgjax.recipes.validation import require_validation_patients
from ecgjax.training.examples import TrainingData
from ecgjax.training.optimizer import MUON, Optimizer
from ecgjax.training.recipe import Batch, Mean, Recipe

_WAVE_SETS = ("ludb", "rdb", "qtdb")
_HOLTER_SETS = ("mitdb", "svdb", "nsrdb", "cudb", "vfdb")
_LABELLED_SETS = ("cinc2015", "chapman", "ptbxl", "cinc2017", "cinc2011")
_RUN_FRAMES = 16
"""About a second."""
_GRADE_THRESHOLDS = (0.25, 0.62)
"""The second was chosen on validation patients: it loses few beats, and finds more noise."""
_WORST_FIT = 20.0
_QRS_EDGE_REACH = 6


@dataclass(frozen=True, kw_only=True)
class EncoderRecipe(EncoderDesign, Recipe):
    """The network that reads the signal: waves, P waves, grades and VF. Its weights ship.

    Each data set teaches what its labels settle: waves, beat types, grades, or what a record's
    diagnosis rules out. docs/models.md has the time and the scores of `ecgjax train encoder`.
    """

    name = "encoder"
    # The validation loss rises with confidence on a few disputed cases while the errors still fall.
    monitor = "error"

    data: tuple[str, ...] = (*_WAVE_SETS, *_HOLTER_SETS, *_LABELLED_SETS, "simulated")
    """Data sets by name, folders of marked records, or `simulated`."""
    simulated_records: int = 208
    made_strips: int = 16000
    """Made of the data's own waves: rare rhythms, exercise and hidden P waves. Some are no ECG."""
    hard_strips: int = 0
    """Made to mislead it; see `hard.py`. `ecgjax weights` adds them in a second, shorter run."""
    ludb_weight: float = 0.9
    """How often LUDB is drawn, beside 1 for other data. It alone has each lead's own edges."""
    window: int = 2048
    leads_per_example: int = 3
    alone: float = 0.5
    """The share of examples that are single leads of several patients."""
    stretch: float = 0.17
    qrs_edge_weight: float = 4.0
    """How much more a sample near a QRS edge counts. T edges, being vague, would rule the loss."""
    p_weight: float = 0.8
    grade_weight: float = 0.1
    type_weight: float = 1.0
    rhythm_weight: float = 0.15
    record_weight: float = 0.05
    """Of each head's loss, and of that on labels of whole records, beside 1 for the waves'."""
    epochs: int = 12
    steps_per_epoch: int = 1000
    batch_size: int = 16
    optimizer: Optimizer = replace(MUON, learning_rate=3.5e-3, warmup=0.015, average=0.998)  # noqa: RUF009

    def __post_init__(self) -> None:
        super().__post_init__()
        step = max(self.network().stride, 8 * FRAME)
        if self.window % step or not 0 < self.window <= STRIP:
            raise InputError(f"give a window that is a multiple of {step}, up to {STRIP}")

    def load_data(self) -> TrainingData:
        require_validation_patients(self.data)
        return training_data(self)

    def augment(self, key: jax.Array, example: Batch) -> Batch:
        gain_key, spike_key, height_key, other_key = jax.random.split(key, 4)
        signal = _modulated(gain_key, example["signal"])
        # Spikes that capture nothing, so that a spike alone is never taken for a beat.
        pacing = augment.PacingArtefact(
            fs=FS,
            probability=0.04,
            pulse_s=(0.002, 0.008),
            decay_s=(0.002, 0.015),
            cycle_s=(0.5, 2),
        )
        spikes, _ = pacing(spike_key, jnp.zeros_like(signal))
        signal += spikes * jnp.nanstd(signal, 0) * uniform(height_key, (1, 6))
        others = (
            augment.Invert(probability=0.5),
            augment.MainsHum(fs=FS, probability=0.06, snr_db=(12, 36)),
        )
        return example | {"signal": augment.Compose(others)(other_key, signal)[0]}

    def loss(self, forward: Forward, batch: Batch) -> dict[str, Mean]:
        standardized = self.standardized(batch["signal"])
        heads = self.heads(forward, standardized, together=batch["together"])
        present = jnp.isfinite(standardized).swapaxes(1, 2)
        in_frame, in_slow_frame = present[..., FRAME // 2 :: FRAME], present[..., FRAME::SLOW_FRAME]

        waves = batch["waves"] & UNKNOWN
        edge_weight = 1 + (self.qrs_edge_weight - 1) * _near_qrs_edge(waves)
        # A beat's type is asked for only where the network itself sees a QRS complex.
        in_qrs = jax.lax.stop_gradient(jax.nn.softmax(heads.waves)[..., WAVE_CLASSES.index("QRS")])
        in_qrs = in_qrs.reshape(*in_slow_frame.shape, -1).mean(-1) * in_slow_frame
        scores = {
            "waves": _scores(heads.waves, waves, present * edge_weight),
            "p_waves": _p_wave_scores(heads.p_waves, batch["waves"], present),
            "grades": _scores(heads.grades, batch["grades"], in_frame),
            "types": _scores(heads.types, batch["types"][..., 1::2], in_qrs),
            "rhythms": _scores(heads.rhythms, batch["rhythms"][..., 1::2], in_slow_frame),
        }
        # A frame stands for all of its samples.
        weights = {"waves": 1.0, "p_waves": self.p_weight, "grades": FRAME * self.grade_weight}
        weights["types"] = SLOW_FRAME * self.type_weight
        weights["rhythms"] = SLOW_FRAME * self.rhythm_weight
        loss, error = (
            sum(weights[name] * own[part].total for name, own in scores.items()) for part in (0, 1)
        )
        has_signal = present.any(-1)
        run = Mean.of(_run_loss(heads, in_qrs, in_slow_frame), batch["has_run"] & has_signal)
        verdict = _verdict_loss(heads.grades, batch["verdict"], in_frame)
        loss += self.window * self.record_weight * (run.total + verdict.total)
        samples = jnp.full(len(present), present[0].size, jnp.float32)
        errors = {f"{name}_error": own[1] for name, own in scores.items()}
        return {"loss": Mean(loss, samples), "error": Mean(error, samples), **errors}  # type: ignore[arg-type]

    def describe(self, model: Model, data: TrainingData) -> dict[str, Any]:
        facts: dict[str, Any] = {"heads": HEAD_CLASSES, "thresholds": list(_GRADE_THRESHOLDS)}
        facts |= {"verdict": Verdict()._asdict()}  # Any will do for reading the scores.
        return facts | {"verdict": fit_verdict(replace(model, facts=facts), self.data)._asdict()}

    def evaluate(self, model: Model, split: str) -> dict[str, pd.DataFrame]:
        from ecgjax.evaluation.cards import evaluate_encoder

        return evaluate_encoder(model, split)


def _scores(logits: jax.Array, bits: jax.Array, weight: jax.Array) -> tuple[Mean, Mean]:
    """The loss and the share of errors, where the target rules anything out."""
    allowed = as_sets(bits, logits.shape[-1])
    weight = weight * ~allowed.all(-1)
    is_wrong = jnp.where(allowed, logits, -jnp.inf).max(-1) < logits.max(-1)
    return Mean.of(partial_label_loss(logits, allowed), weight), Mean.of(is_wrong, weight)


def _p_wave_scores(logits: jax.Array, bits: jax.Array, present: jax.Array) -> tuple[Mean, Mean]:
    """A hidden wave counts double: there are few, and they are what this head is for."""
    may_be, may_not_be = bits & WITHIN_P > 0, bits & OUTSIDE_P > 0
    is_hidden = may_be & (bits & (1 << WAVE_CLASSES.index("P")) == 0)
    weight = (present & (may_be != may_not_be)) * (1 + 0.5 * may_be + 0.5 * is_hidden)
    losses = binary_cross_entropy(logits, may_be.astype(float))
    return Mean.of(losses, weight), Mean.of((logits > 0) != may_be, weight)


def _run_loss(heads: Heads, in_qrs: jax.Array, present: jax.Array) -> jax.Array:
    """For a lead with a tachycardia somewhere in it: the loss of the second that fits one best."""
    is_fast = jnp.broadcast_to(np.isin(SIGNAL_RHYTHMS, [VT, VF]), heads.rhythms.shape)
    not_ventricular = -jax.nn.log_softmax(heads.types)[..., BEAT_TYPES.index("V")]
    misfit = partial_label_loss(heads.rhythms, is_fast) + in_qrs * not_ventricular
    misfit = jnp.where(present, misfit, _WORST_FIT)
    size = np.gcd(_RUN_FRAMES, misfit.shape[-1])
    return misfit.reshape(*misfit.shape[:2], -1, size).mean(-1).min(-1)


def _verdict_loss(grade_logits: jax.Array, is_bad: jax.Array, present: jax.Array) -> Mean:
    """A record's label says only that its mean score is high, or is low."""
    scores = jax.nn.softmax(grade_logits) @ jnp.array([0, 0.5, 1])
    mean = (scores * present).sum(-1) / present.sum(-1).clip(1)
    losses = binary_cross_entropy(8 * (mean - 0.5), jnp.nan_to_num(is_bad))
    return Mean.of(losses, jnp.isfinite(is_bad) & present.any(-1))


def _near_qrs_edge(allowed: jax.Array) -> jax.Array:
    def nearby(found: jax.Array) -> jax.Array:
        size = (1, 1, 2 * _QRS_EDGE_REACH + 1)
        return jax.lax.reduce_window(found, False, jax.lax.max, size, (1, 1, 1), "SAME")

    return nearby(allowed == QRS) & nearby(allowed & QRS == 0)


def _modulated(key: jax.Array, signal: jax.Array) -> jax.Array:
    """A gain that wanders within a beat, so that the waves' heights vary against one another."""
    hertz, phase, depth = jax.random.uniform(key, (3, signal.shape[1]))
    cycles = jnp.arange(len(signal))[:, None] * (0.2 + 2 * hertz) / FS + phase
    gain = jnp.exp(0.4 * depth**3 * jnp.sin(2 * jnp.pi * cycles))
    return (signal - jnp.nanmean(signal, 0)) * gain
