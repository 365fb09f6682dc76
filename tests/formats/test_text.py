import bz2
import gzip
import io
import lzma
import zipfile

import pytest

import mfdist
from mfdist._formats import compression, read_all, text
from mfdist._formats.text import Source
from tests.formats.samples import KP, QUADRATIC, SAMPLES, evaluated, expected


def zipped(*contents):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for at, content in enumerate(contents):
            archive.writestr(f"folder/{at}.txt", content)
    return stream.getvalue()


COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress, zipped]
WAYS_TO_SAVE = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-le, no mark": lambda text: text.encode("utf-16-le"),
    "utf-16-be, no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "doubled return": lambda text: text.replace("\n", "\r\r\n").encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "thin spaces": lambda text: text.replace(" ", "\u2009").encode(),
    "compressed": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_every_format_reads_the_same_however_it_was_saved(way):
    for format, sample in SAMPLES.items():
        problem = read_all(Source("in", WAYS_TO_SAVE[way](sample)))[0]
        assert evaluated(problem) == expected(format in QUADRATIC), format


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
@pytest.mark.parametrize("chunk_bytes", [16, 17, 18, 19, 23])
def test_the_edges_of_chunks_leave_no_trace(way, chunk_bytes, monkeypatch):
    monkeypatch.setattr(compression, "CHUNK_BYTES", chunk_bytes)
    source = Source("in", WAYS_TO_SAVE[way]("café 5 €\n\nsecond\n" * 9))
    assert source.text() == "café 5 €\n\nsecond\n" * 9
    assert list(source.lines())[-1] == (27, "second")


@pytest.mark.parametrize("format", SAMPLES)
def test_a_code_fence_is_passed_over(format):
    problem = read_all(Source("in", f"```text\n{SAMPLES[format]}```".encode()))[0]
    assert evaluated(problem) == expected(format in QUADRATIC)


def test_a_fault_names_the_format_if_that_was_a_guess():
    source = Source("in", KP.replace("4 9", "4\n9").encode())
    with pytest.raises(mfdist.InputError, match="read as the format billionnet-soutif"):
        read_all(source)
    with pytest.raises(mfdist.InputError, match=r"found more or fewer$"):
        read_all(source, "billionnet-soutif")


def test_commas_between_a_problems_numbers_are_named_as_the_cause():
    with pytest.raises(mfdist.InputError, match="'4,9': a problem's numbers are set apart by"):
        read_all(Source("in", KP.replace(" ", ",").encode()))


def test_one_stray_byte_does_not_spoil_utf8():
    assert Source("in", "Zoë ".encode() + b"\x80").text() == "Zoë €"


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_compression_is_told_from_the_content(compress):
    content = compress(KP.encode())
    assert Source("in.txt", content).text() == KP
    with pytest.raises(mfdist.InputError, match=r"in\.txt: .*cut off"):
        Source("in.txt", content[:-6]).text()


def test_a_file_that_expands_without_end_yields_nothing():
    endless = gzip.compress(b"1 1\n" * (1 << 20)) * 1000
    with pytest.raises(mfdist.InputError, match="expands more than"):
        next(Source("in", endless).blocks())


def test_a_small_file_may_expand_by_any_ratio():
    assert Source("in", lzma.compress(b"0 " * 10**6)).text() == "0 " * 10**6


@pytest.mark.parametrize(
    ("module", "limit"),
    [(text, "MAX_LINE_BYTES"), (text, "MAX_WHOLE_BYTES"), (compression, "MAX_TEXT_BYTES")],
)
def test_limits_on_size(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 1 << 20)
    with pytest.raises(mfdist.InputError, match=r"(longer|larger) than"):
        Source("in", gzip.compress(b"0 " * (1 << 20))).text()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x7fELF\x02\x01\x01" + bytes(99), "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
        (KP.encode("utf-16")[:-1], "UTF-16.*damaged"),
        (zipped("a", "b"), "holds 2 files"),
    ],
)
def test_what_is_not_text_is_named(content, message):
    with pytest.raises(mfdist.InputError, match=message):
        Source("in", content).text()
