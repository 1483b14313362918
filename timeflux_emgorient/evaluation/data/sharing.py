"""A study as an EMG-BIDS data set, in which people are numbers and dates are days."""

import logging
import tempfile
from datetime import date
from os import PathLike
from pathlib import Path

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.evaluation.data.band_angles import AngleFinder
from timeflux_emgorient.evaluation.data.study import Study, StudyPerson
from timeflux_emgorient.io.bids_writer import BidsWriter, StudyDetails
from timeflux_emgorient.progress import with_progress

LOG = logging.getLogger(__name__)


def check_new_folder(path: str | PathLike[str]) -> Path:
    """Refuse a place where something would be lost, or left over from an earlier export."""
    folder = Path(path).expanduser().resolve()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise EmgOrientError(f"{path} exists, and will not be overwritten. Name a new folder.")
    return folder


def write_bids(
    study: Study, path: str | PathLike[str], details: StudyDetails, progress: bool = False
) -> dict[str, StudyPerson]:
    """Write a new folder, whole or not at all. Returns who each subject is."""
    folder = check_new_folder(path)
    subjects: dict[str, StudyPerson] = {}
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as scratch:
        (draft := Path(scratch) / "bids").mkdir()
        writer = BidsWriter(draft, details)
        for person in with_progress(study.people, "Writing", progress):
            subject = _label(len(subjects) + 1, len(study.people))
            if _write_person(study, person, subject, writer):
                subjects[f"sub-{subject}"] = person
            else:
                study.leave_out(person.folder, "It has no recording that can be used.")
        if not subjects:
            raise EmgOrientError(f"{study.folder} has no recording that can be used.")
        writer.finish()
        if folder.exists():
            folder.rmdir()
        draft.rename(folder)
    return subjects


def _write_person(study: Study, person: StudyPerson, subject: str, writer: BidsWriter) -> bool:
    finder, count = AngleFinder(), 0
    days = [date.fromisoformat(it.day) for it in person.wearings if it.day]
    for wearing in person.wearings:
        session, written = _label(count + 1, len(person.wearings)), []
        for file in wearing.files:
            if (recording := study.read(file)) is None:
                continue
            try:
                joined = bool(person.profile) or file.path.is_dir()
                writer.add_recording(subject, session, file.kind, recording, joined)
                written.append(recording)
            except EmgOrientError as error:
                study.leave_out(file.path, str(error))
        if written:
            worn, source = finder.find(wearing.calibration, written)
            if worn is None or worn.doubtful:
                reason, worn = worn.doubt if worn else source, None
                LOG.warning("No angle is given for %s: %s", wearing.files[0].path, reason)
            day = (date.fromisoformat(wearing.day) - min(days)).days if wearing.day else None
            writer.add_session(subject, session, written[0].channels, worn, day)
            count += 1
    return count > 0


def _label(number: int, most: int) -> str:
    return str(number).zfill(max(2, len(str(most))))
