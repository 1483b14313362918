"""Train the shipped model ``myo-general`` on every wearing in the myo-readings data set.

    emgorient fetch myo-readings
    python tools/train_myo_general.py DATA_FOLDER

Nothing in it is random, so the same recordings give the same model.
"""

import argparse
from pathlib import Path

from timeflux_emgorient import train
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Joined
from timeflux_emgorient.recognition.model_file import SHIPPED

REFERENCE_PERSON = "10000"
"""A right arm. This person's first wearing is 0 degrees, not reversed."""
POSITION = "2f320595011c"
"""The name of that position in every release, which saved calibrations carry."""
CALIBRATION_GESTURES = ["extension", "fist"]


def main() -> None:
    """Train and save."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds myo-readings/")
    parser.add_argument("-o", "--output", type=Path, default=SHIPPED / "myo-general.emgmodel")
    args = parser.parse_args()

    data_set = DATA_SETS["myo-readings"]
    people = [data_set.read(path) for path in data_set.find_people(args.data)]
    people.sort(key=lambda person: (person.name != REFERENCE_PERSON, person.name))
    recordings = [
        # By repetition, so that two holds of one gesture never join into one trial.
        Joined.of(sorted(wearing.trials, key=lambda trial: trial.repetition), person.rate).recording
        for person in people
        for wearing in person.wearings
    ]
    settings = {"estimator.gestures": CALIBRATION_GESTURES}
    model = train(recordings, settings=settings, general=True, progress=True)
    model.reference.position = POSITION
    model.save(args.output)
    print(f"{model}\n{len(people)} people, {len(recordings)} wearings; saved as {args.output}")
    print(f"Calibration gestures: {', '.join(model.calibration_gestures)}")


if __name__ == "__main__":
    main()
