"""Where each public set is published, by whom, and on what terms."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Home:
    """One zip file on the web.

    Attributes:
        keep: A pattern for the files wanted, below the zip's one top folder and ``inside``.
        inside: The folder, below the top one, that becomes the set's folder.
        checksum: As ``algorithm:hex``. GitHub builds its zips on demand, so they have none.
        holds_rar: The zip has RAR archives in it.
    """

    url: str
    credit: str
    keep: str = "*"
    inside: str = ""
    checksum: str | None = None
    holds_rar: bool = False


def _github(repository: str) -> str:
    return f"https://github.com/{repository}/archive/HEAD.zip"


HOMES = {
    "senic": Home(
        _github("BoZhuBo/SeNic"),
        "SeNic: Zhu et al. 2022, github.com/BoZhuBo/SeNic. No licence is stated; cite the paper.",
        keep="h*",
        holds_rar=True,
    ),
    "ciil": Home(
        _github("LibEMG/CIILData"),
        "CIIL: Campbell, Eddy et al. 2024, github.com/LibEMG/CIILData. No licence is stated; "
        "cite the paper.",
        keep="ElectrodeShift/*",
    ),
    "3dc": Home(
        _github("UlysseCoteAllard/3DC-Armband"),
        "3DC: Côté-Allard et al. 2019, github.com/UlysseCoteAllard/3DC-Armband. AGPL-3.0.",
        inside="Dataset",
    ),
    "myo-readings": Home(
        _github("aljazfrancic/myo-readings-dataset"),
        "myo-readings: github.com/aljazfrancic/myo-readings-dataset. MIT licence.",
    ),
    "benalcazar": Home(
        _github("laboratorioAI/HandRobotic"),
        "Benalcázar et al. 2018, github.com/laboratorioAI/HandRobotic. GPL-3.0.",
        keep="*.mat",
        inside="robot 3 GDL/MATLAB/scripts&Functions/recorte/"
        "Training data and code to read it/data",
    ),
    "epn612": Home(
        "https://zenodo.org/records/4421500/files/EMG-EPN612%20Dataset.zip?download=1",
        "EMG-EPN-612: Benalcázar et al. 2020, doi 10.5281/zenodo.4421500. Reported as CC BY 4.0.",
        keep="*.json",
        checksum="md5:98bd3c315efab607cc54b2ed2f8f3ada",
    ),
}
