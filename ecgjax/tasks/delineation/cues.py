"""What the shipped delineator tells of each lead beside its waves, for later steps to build on.

Cues come from a few seconds of signal. They are evidence, not findings: beat types and episodes
weigh them against the rest of the recording.
"""

BEAT_CUES = ("N", "S", "V", "paced")
"""What kind of beat a QRS complex looks like."""
RHYTHM_CUES = ("ordinary", "AF", "AFL", "SVT", "VT", "VF", "noise")
"""What the trace looks like. Blocks and escape rhythms are `ordinary`: P waves tell those."""
CUES = (*BEAT_CUES, *RHYTHM_CUES)
