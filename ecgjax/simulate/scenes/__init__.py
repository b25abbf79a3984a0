"""When the atria and the ventricles fire, whatever the waves look like. The answer is a `Scene`.

| Function | Its scene |
| --- | --- |
| `steady_scene` | one of `RHYTHMS` throughout, as in a resting ECG |
| `draw_scene` | a usual rhythm into which one of `EPISODES` breaks, as in a Holter |
| `ectopic_scene` | a steady rhythm with ectopic beats that are easy to miss |
| `scene_of` | the beats and rhythms that were marked in a real recording |
| `conduct` | one of the `SCENES` of an electrophysiology study |
"""

from ecgjax.simulate.scenes.changing import (
    ABERRANT_AF,
    EPISODES,
    EXERCISE,
    FAST_VT,
    MULTIFORM_VT,
    SLOW_AF,
    SLOW_SVT,
    STANDSTILL,
    draw_scene,
)
from ecgjax.simulate.scenes.ectopy import ectopic_scene, with_similar_focus
from ecgjax.simulate.scenes.recorded import scene_of
from ecgjax.simulate.scenes.scene import Beat, Scene
from ecgjax.simulate.scenes.steady import RHYTHMS, steady_scene
from ecgjax.simulate.scenes.study import SCENES, conduct

__all__ = [
    "ABERRANT_AF",
    "EPISODES",
    "EXERCISE",
    "FAST_VT",
    "MULTIFORM_VT",
    "RHYTHMS",
    "SCENES",
    "SLOW_AF",
    "SLOW_SVT",
    "STANDSTILL",
    "Beat",
    "Scene",
    "conduct",
    "draw_scene",
    "ectopic_scene",
    "scene_of",
    "steady_scene",
    "with_similar_focus",
]
