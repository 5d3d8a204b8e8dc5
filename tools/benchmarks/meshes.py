"""The cost of a part to print."""

from benchmarks.measure import Bench, heading, row


def cost(bench: Bench) -> None:
    """`export` of a 256³ Debye medium with a = 5 as STL, as a whole process"""
    bench.construct(model="debye", a=5, phi=0.5, size=bench.size(256), tol=0.01)
    path = bench.folder / "part.stl"
    line = ["-m", "hpcmedia", "export", bench.folder / "out.h5", "-o", path]
    heading("surface", "seconds", "GB of memory", "GB of file")
    for name, flags in [("stepped", []), ("smooth", ["--smooth"])]:
        process = bench.python(*line, *flags)
        row(name, process.seconds, process.gigabytes, path.stat().st_size / 1e9)
        path.unlink()
