"""One arm of the flutter study, or of the block study."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax import augment
from ecgjax.augment import (
    CyclePermutation,
    DriftNoise,
    MainsNoise,
    MobitzI,
    MobitzII,
    MuscleNoise,
    ThirdDegree,
)
from ecgjax.errors import InputError
from ecgjax.tasks.rare_rhythms.data.arms import BLOCK_ARMS, FLUTTER_ARMS, Arm, Slot, training_set
from ecgjax.tasks.rare_rhythms.data.records import FS, ROWS, HeldOut, Strips, chosen_evenly
from ecgjax.tasks.rare_rhythms.network import BlockStudyDesign, FlutterStudyDesign
from ecgjax.tasks.rare_rhythms.recipes.base import ClassifierRecipe
from ecgjax.training.examples import Example, Examples, TrainingData
from ecgjax.training.recipe import Batch

_NO_MARKS = np.full((ROWS, 3, 3), np.nan, np.float32)


@dataclass(frozen=True, kw_only=True)
class StudyRecipe(ClassifierRecipe):
    """Strips pass the drift filter once, and are then treated inside each training step."""

    arms: ClassVar[dict[str, Arm]]

    arm: str = "M1"
    mains: MainsNoise = MainsNoise(fs=FS)  # noqa: RUF009
    drift: DriftNoise = DriftNoise(fs=FS)  # noqa: RUF009
    muscle: MuscleNoise = MuscleNoise(fs=FS)  # noqa: RUF009

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.arm not in self.arms:
            raise InputError(f"no arm {self.arm!r}; choose from {', '.join(self.arms)}")

    @abstractmethod
    def labels(self, strips: Strips) -> np.ndarray:
        """Each strip's class; empty for one that is left out."""

    @abstractmethod
    def rare(self, strips: Strips) -> dict[str, np.ndarray | None]:
        """The classes to fill, each with the training strips that it is generated from."""

    @abstractmethod
    def generate(self, key: jax.Array, example: Batch) -> augment.Generated: ...

    def program(self) -> Self:
        return replace(self, seed=0, arm="P")

    def slots(self) -> list[Slot]:
        strips = self.strips()
        labels, train = self.labels(strips), strips.split == "train"
        real = {label: np.flatnonzero(train & (labels == label)) for label in self.classes}
        return training_set(self.arms[self.arm], real, self.rare(strips))

    def held_out(self, split: str) -> HeldOut:
        strips = self.strips()
        labels = self.labels(strips)
        rows = np.flatnonzero((strips.split == split) & (labels != ""))
        numbers = np.array([self.classes.index(label) for label in labels[rows]], np.int32)
        return HeldOut(
            strips.signals(self.fs, drift_free=True)[rows], numbers, strips.patient[rows]
        )

    def load_data(self) -> TrainingData:
        strips, slots = self.strips(), self.slots()
        signals = strips.signals(self.fs, drift_free=True)
        # Most slots of a class share their sources.
        sources = {id(slot.strips): slot.strips for slot in slots if slot.treatment.generated}
        marks = {int(row): strips.marks(int(row)) for rows in sources.values() for row in rows}

        def get(index: int, rng: np.random.Generator) -> Example:
            label, rows, treatment = slots[index]
            row = int(rows[rng.integers(len(rows))])
            return {
                "signal": signals[row],
                "marks": marks[row] if treatment.generated else _NO_MARKS,
                "label": np.array(self.classes.index(label), np.int32),
                "generated": np.array(treatment.generated),
                "lengthened": np.array(treatment.lengthened),
                "noises": treatment.noises(rng),
                "coin": np.array(rng.integers(2), np.int32),
            }

        val = Examples.of_arrays(**self.validation())
        return TrainingData(Examples(len(slots), get), val, strips.sources)

    def augment(self, key: jax.Array, example: Batch) -> Batch:
        key, *noise_keys = jax.random.split(key, 4)
        made = self.generate(key, example)
        signal = jnp.where(example["generated"], made.signal, example["signal"])
        # The strip is free of drift already, so its own peak is the measure of the noise.
        peak = jnp.abs(jnp.nan_to_num(signal)).max(0)
        for number, noise in enumerate((self.mains, self.drift, self.muscle)):
            signal += (
                example["noises"][number] * peak * noise.draw(noise_keys[number], signal.shape)
            )
        # A source that did not convert is not of the class that it was meant for.
        weight = (made.ok | ~example["generated"]).astype(jnp.float32)
        return {"signal": signal, "label": example["label"], "weight": weight}


@dataclass(frozen=True, kw_only=True)
class FlutterStudyRecipe(FlutterStudyDesign, StudyRecipe):
    """SR, AF, flutter or other, with flutter filled up as `arm` says: P, K or M1-M6.

    `ecgjax train augmentation-flutter --set arm=M1` takes hours on one core. For the scores of
    short runs of every arm, see reports/augmentation.
    """

    name = "augmentation-flutter"
    arms = FLUTTER_ARMS

    permutation: CyclePermutation = CyclePermutation(fs=FS)  # noqa: RUF009

    def labels(self, strips: Strips) -> np.ndarray:
        labels = np.where(np.isin(strips.rhythm, self.classes), strips.rhythm, "other")
        return np.where(np.isin(strips.rhythm, ["", "AF or AFL"]), "", labels)

    def rare(self, strips: Strips) -> dict[str, np.ndarray | None]:
        return {"AFL": np.flatnonzero((strips.rhythm == "AFL") & (strips.split == "train"))}

    def generate(self, key: jax.Array, example: Batch) -> augment.Generated:
        signal, marks = example["signal"], example["marks"]
        return self.permutation(key, signal, marks, anywhere=example["lengthened"])


@dataclass(frozen=True, kw_only=True)
class BlockStudyRecipe(BlockStudyDesign, StudyRecipe):
    """Sinus rhythm, three degrees of AV block or other, filled up as `arm` says: P, K or M1-M7.

    Of LUDB only third-degree block is used. Of MIT-BIH only the patient with second-degree block
    is, and never for training. `ecgjax train augmentation-block --set arm=M3` takes hours on one
    core. For the scores of short runs of every arm, see reports/augmentation.
    """

    name = "augmentation-block"
    arms = BLOCK_ARMS

    data: tuple[str, ...] = ("chapman", "ptbxl", "ludb", "mitdb")
    mobitz1: MobitzI = MobitzI(fs=FS)  # noqa: RUF009
    mobitz2: MobitzII = MobitzII(fs=FS)  # noqa: RUF009
    avb3: ThirdDegree = ThirdDegree(fs=FS)  # noqa: RUF009

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.mobitz1.style == self.mobitz2.style == self.avb3.style:
            raise InputError("the blocks differ in style; set that of mobitz1, mobitz2 and avb3")

    def labels(self, strips: Strips) -> np.ndarray:
        unblocked = np.where(strips.is_sinus, "SR", np.where(strips.rhythm == "", "", "other"))
        return np.where(strips.block == "", unblocked, strips.block)

    def rare(self, strips: Strips) -> dict[str, np.ndarray | None]:
        sinus = np.flatnonzero(strips.is_sinus & (strips.split == "train"))
        sources = chosen_evenly(sinus, self.most_sources)
        return {"AVB1": None, "AVB2": sources, "AVB3": sources}

    def generate(self, key: jax.Array, example: Batch) -> augment.Generated:
        choice = jnp.where(example["label"] == self.classes.index("AVB3"), 2, example["coin"])
        blocks = (self.mobitz1, self.mobitz2, self.avb3)
        signal, marks = example["signal"], example["marks"]
        return augment.one_of(blocks, choice, key, signal, marks, anywhere=example["lengthened"])
