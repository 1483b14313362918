"""Score LibEMG 2.0.3's regressors by the protocols of axes, on the same trials and windows as ours.

They get Hudgins' features and LibEMG's default settings. `make benchmark` installs LibEMG.
"""

import argparse
import tempfile
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from computing import Peer

from timeflux_emgorient.evaluation.data.datasets import data_folder
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.reporting.results import Result
from timeflux_emgorient.evaluation.running import ProtocolRun
from timeflux_emgorient.evaluation.together import BASELINE

PROTOCOLS = ("wrist", "grip", "wrist-singles", "grip-singles", "wrist-days", "graded", "force")


def beside(plan: ProtocolRun, peer: Peer, kind: str) -> Result:
    """The protocol, with LibEMG's regressor of this kind as its baseline."""
    score = partial(plan.protocol.score, baseline=partial(peer.regress, kind))
    return replace(plan, protocol=replace(plan.protocol, score=score)).run(Method(), jobs=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", type=Path, help="a Python that can import libemg")
    parser.add_argument("--only", nargs="+", choices=PROTOCOLS, default=PROTOCOLS)
    parser.add_argument(
        "--kinds", nargs="+", choices=("LR", "SVM", "RF", "GB", "MLP"), default=["LR", "RF"]
    )
    args = parser.parse_args()
    headings = ["Protocol", "Figure", "Ours", "Linear", *(f"LibEMG {it}" for it in args.kinds)]
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    with tempfile.TemporaryDirectory() as folder, closing(Peer(args.peer, Path(folder))) as peer:
        for name in args.only:
            plan = ProtocolRun.of(name, data_folder())
            ours = plan.run(Method(), jobs=1)
            baselines = [ours, *(beside(plan, peer, kind) for kind in args.kinds)]
            for figure in (it for it in ours.figures if not it.startswith(BASELINE)):
                theirs = (result.cell(f"{BASELINE} {figure}") for result in baselines)
                print(f"| {' | '.join([name, figure, ours.cell(figure), *theirs])} |", flush=True)


if __name__ == "__main__":
    main()
