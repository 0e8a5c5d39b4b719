"""The quantities that `orchestrate init` finds in the decks of several solvers."""

from orchestrator.solving.adapter_for_init import Kind

Name = tuple[str, Kind, str]
"""A quantity's symbol, kind and meaning."""
MODULUS = ("E", Kind.STIFFNESS, "Young's modulus")
POISSON = ("nu", Kind.OTHER, "Poisson's ratio")
YIELD = ("fy", Kind.STRENGTH, "yield stress")
DENSITY = ("density", Kind.MASS, "density")
EXPANSION = ("expansion", Kind.THERMAL, "thermal expansion")
FORCE = ("force", Kind.LOAD, "force")
MOMENT = ("moment", Kind.LOAD, "moment")
PRESSURE = ("pressure", Kind.LOAD, "pressure")
GRAVITY = ("gravity", Kind.WEIGHT, "gravity or acceleration")
