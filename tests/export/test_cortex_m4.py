"""What the export takes on a Cortex-M4."""

import re

import timeflux_emgorient as eo
from export.cortex import deepest_stack, link
from export.wearers import model_of, people

HEAP_OR_DOUBLES = re.compile(r"alloc|sbrk|__aeabi_(d|\w+2d)")

LISTING = """
00008000 <main>:
    8000:\tpush\t{r4, lr}
    8002:\tsub.w\tsp, sp, #1000\t@ 0x3e8
    8006:\tbl\t8010 <small>
    800a:\tbne.n\t8002 <main+0x2>

00008010 <small>:
    8010:\tstr.w\tlr, [sp, #-4]!
    8014:\tb.w\t8020 <library>

00008020 <library>:
    8020:\tstmdb\tsp!, {r4, r5, lr}
    8024:\tvpush\t{d8-d10}
    8028:\tsub\tsp, #16
"""


def test_the_seven_channel_atc_model_fits_32_kb_of_flash_and_4_kb_of_ram(data_root, tmp_path):
    (person,) = people(data_root, "atc", slice(1))
    model = model_of(person, "spline-ann", {"classifier.epochs": 5})
    image = link(model, tmp_path)
    weights = sum(array.size for array in model.classifier.state().values())
    assert 2 * weights < image.flash <= 32_000
    assert image.ram <= 4_000
    assert {"emgorient_calibrate", "emgorient_push_events", "expf"} <= image.symbols
    assert not list(filter(HEAP_OR_DOUBLES.search, image.symbols))


def test_the_default_recipe_links_without_a_heap_or_double_precision(tmp_path):
    image = link(eo.load_model("myo-general"), tmp_path)
    assert image.flash <= 256_000
    assert image.ram <= 64_000
    assert not list(filter(HEAP_OR_DOUBLES.search, image.symbols))


def test_the_stack_is_followed_into_the_libraries():
    assert deepest_stack(LISTING, {}) == 1008 + 4 + 52
    assert deepest_stack(LISTING, {"small": 24}) == 1008 + 24 + 52
