"""The process that `runtime/warm_up.py` starts: it compiles the propagator by using it."""

from mnvr.project.examples import example
from mnvr.runtime.warm_up import warm_marker
from mnvr.scenario.overview import overview

if __name__ == "__main__":
    overview(example())
    if done := warm_marker():
        done.touch()
