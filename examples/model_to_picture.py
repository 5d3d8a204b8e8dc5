"""Build a hyperuniform medium, draw it, and save it for ParaView."""

import hpcmedia

settings = hpcmedia.Settings(model="hyperuniform", a=3, phi=0.3, size=48, voxel_size="5nm", seed=1)
result = hpcmedia.construct(settings)
print(f"error {result.error:.1e}")
hpcmedia.plot(result, "hyperuniform.png")
hpcmedia.export(result, "hyperuniform.vti", force=True)
