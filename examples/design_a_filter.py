"""Find the length that gives a wanted permeability estimate, build that medium, and check it."""

import hpcmedia

plan = hpcmedia.design("hyperuniform", 0.25, permeability=3.0, size=48)
settings = hpcmedia.Settings(model="hyperuniform", a=plan["a"], phi=0.25, size=48, seed=1)
found = hpcmedia.analyze(hpcmedia.construct(settings))
print(f"a = {plan['a']:.2f} voxels gives {found['permeability']:.1f} voxel²")
