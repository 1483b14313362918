"""Where each public set is published. Every command loads this, so it imports nothing heavy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Home:
    """One zip file on the web.

    Attributes:
        keep: A pattern for the files wanted, below the zip's one top folder and ``inside``.
        inside: The folder, below the top one, that becomes the set's folder.
        checksum: As ``algorithm:hex``. GitHub builds its zips on demand, so they have none.
        holds_rar: The zip has RAR archives in it.
        into: Where its files go within the set's folder.
        others: Further zips, for a set that is published in parts.
    """

    url: str
    credit: str
    keep: str = "*"
    inside: str = ""
    checksum: str | None = None
    holds_rar: bool = False
    into: str = ""
    others: tuple["Home", ...] = ()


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
        inside="Source_code_plus_dataset/Dataset",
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
    "disco": Home(
        _github("LibEMG/MyoDisCo"),
        "MyoDisCo: Eddy, Campbell et al. 2024, github.com/LibEMG/MyoDisCo, with the everyday "
        "activity of github.com/eeddy/DiscreteMCI. No licence is stated; cite the paper.",
        keep="S*_EMG.csv",
        into="MyoDisCo",
        others=(
            Home(_github("eeddy/DiscreteMCI"), "", "DiscoDataset/*_EMG.csv", into="DiscreteMCI"),
        ),
    ),
    "intensity": Home(
        _github("LibEMG/ContractionIntensity"),
        "ContractionIntensity: Scheme and Englehart 2013, github.com/LibEMG/ContractionIntensity. "
        "Cite the paper.",
        keep="S*.csv",
    ),
    "grip": Home(
        _github("brunoodutra/My_Thesis"),
        "Grip force: Dutra et al. 2021, doi 10.1016/j.bspc.2021.103036, "
        "github.com/brunoodutra/My_Thesis. No licence is stated; cite the paper.",
        keep="EMG_Data_and_Force_signals/EMG_force_datalog/*.mat",
    ),
    "long-term": Home(
        _github("Suguru55/Wearable_Sensor_Long-term_sEMG_Dataset"),
        "Long-term set: Kanoga et al. 2020, "
        "github.com/Suguru55/Wearable_Sensor_Long-term_sEMG_Dataset. Apache-2.0.",
        keep="data/*.csv",
    ),
    "ss-stm": Home(
        _github("Suguru55/SS-STM_for_MyoDatasets"),
        "SS-STM: Kanoga et al. 2021, github.com/Suguru55/SS-STM_for_MyoDatasets. Apache-2.0.",
        keep="data/*.csv",
    ),
}
