from band import Band
from support import run_graph


def test_a_contraction_is_marked_over_lsl(unique_name):
    band = Band(unique_name)
    with run_graph("detect", EMG_STREAM=band.name, PREFIX=unique_name, FULL_SCALE=370) as run, band:
        run.wait_for(lambda: band.listening)
        band.arm.follow("fist")
        run.wait_for(lambda: band.heard("activity_start"))
        assert not band.heard("activity_end")
        band.arm.follow("rest")
        run.wait_for(lambda: band.heard("activity_end"))
        assert run.stop() == 0
