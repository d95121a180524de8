"""The drills, in the order in which they run."""

from edge.drills.faults import host, links, roadside, solvers

DRILLS = {
    drill.name: drill for drill in (*solvers.DRILLS, *links.DRILLS, *host.DRILLS, *roadside.DRILLS)
}
