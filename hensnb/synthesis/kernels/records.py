"""The data of the search, as NumPy records of fixed size, which kernels pass at no cost.

A *node* is a utility, or a part of a process stream. Exchanger ``e`` has two *sides*: ``2e`` on
its hot node and ``2e + 1`` on its cold one. Each node lists its sides in flow order. A *position*
on a stream is the heat that its whole flow would have exchanged since its supply temperature. On
a utility, it is a share of the glide.
"""

from typing import Any

import numpy as np

#: A record of one of the types below.
Record = Any

#: The most of each that the records can hold.
EXCHANGERS = 128
SIDES = 2 * EXCHANGERS
NODES = 96
VARIABLES = 64
SEGMENTS = 2048
ZONES = 4096
MARGINS = 512

#: How a side follows the one before it: in a new stage, on a new branch, or on the same branch.
STAGE, BRANCH, SERIES = 0, 1, 2
#: What a node is: a stream, a utility whose load is fixed, or one that is bought at its price.
STREAM, FIXED, BOUGHT = 0, 1, 2
#: How a stream may split: not at all, into branches that leave equally hot, or freely.
UNSPLIT, EVENLY, FREELY = 0, 1, 2

#: Heats are scaled so that the mean stream has 1. Less than this is rounding.
HEAT_TOLERANCE = 1e-11
#: The degrees by which an approach may fall short. The simulation allows five times as much.
APPROACH_TOLERANCE = 2e-7

#: What `PLANT` holds for each segment of a stream or a utility.
SEGMENT_FIELDS = (
    "segment_start",
    "segment_end",
    "temperature",  # at the segment's start
    "slope",
    "contribution",
    "resistance",  # one over the film coefficient
)

#: What stays the same during a search.
PLANT = np.dtype(
    [
        ("nodes", "i8"),
        ("role", "i8", NODES),
        ("is_cold", "i8", NODES),
        ("splitting", "i8", NODES),
        ("duty", "f8", NODES),  # for a bought utility, its greatest load
        ("most_paid", "f8", NODES),  # the most heat of a utility that may be paid for
        ("least_part", "f8", NODES),  # of a utility's glide; it is 1 for any other node
        ("pays_for_flow", "i8", NODES),  # whether the unused part of the glide is paid for too
        ("price", "f8", NODES),
        ("start", "f8", NODES),  # the position at which the node begins
        ("inverse_share", "f8", NODES),  # one over the share of the stream's flow that it has
        ("furthest", "f8", NODES),  # the position that no branch may pass
        ("ends_evenly", "i8", NODES),  # whether the branches of its last stage leave equally hot
        ("max_branches", "i8", NODES),
        ("is_vent", "i8", NODES),
        ("may_vent", "i8", NODES),  # whether it is the end of a soft stream
        ("first_segment", "i8", NODES),
        ("last_segment", "i8", NODES),
        *((name, "f8", SEGMENTS) for name in SEGMENT_FIELDS),
        ("allowed", "i1", (NODES, NODES)),
        # By hot and cold node: the fixed cost, the area's cost, its exponent, and 1/U or zero.
        ("law", "f8", (NODES, NODES, 4)),
        ("split_cost", "f8"),
        ("exchanger_cost", "f8"),  # what each exchanger costs beside its law
        ("min_load", "f8", (NODES, NODES)),
        ("min_share", "f8", NODES),
        ("min_correction", "f8"),  # the least F of a shell, or zero if there are no shells
        ("max_shell_area", "f8"),
        ("at_targets", "i8"),  # whether the loads of all utilities are fixed
        # The rest is for a retrofit. The first tags are those of the installed exchangers.
        ("installed", "i8"),
        ("free_area", "f8", EXCHANGERS),
        ("least_area", "f8", EXCHANGERS),  # above zero if it may not be bypassed
        ("most_area", "f8", EXCHANGERS),
        ("own_resistance", "f8", EXCHANGERS),  # 1/U if it has a U of its own, or else zero
        ("cleanliness", "f8", EXCHANGERS),  # the share of that U, or of its pair's, that it has
        ("present_shells", "i8", EXCHANGERS),  # zero if it is counter-current
        ("present_load", "f8", EXCHANGERS),
        ("shortfall", "f8", EXCHANGERS),  # by which its approach may be under the least
        ("glide", "f8", (EXCHANGERS, 2)),  # where its utility enters, and how far it may go
        ("may_enlarge", "i8", EXCHANGERS),
        ("may_move", "i8", EXCHANGERS),
        ("may_clean", "i8", EXCHANGERS),
        # Where each side of an installed exchanger lies today
        ("home_node", "i8", SIDES),
        ("home_stage", "i8", SIDES),
        ("home_branch", "i8", SIDES),
        ("home_rank", "i8", SIDES),
        ("home_is_split", "i8", SIDES),
        ("added_law", "f8", (NODES, NODES, 3)),
        ("repipe_cost", "f8"),
        ("cleaning_cost", "f8"),
        ("enlarged_correction", "f8"),  # the least F of installed shells, once they are enlarged
        ("counts_area", "i8"),  # whether an enlargement is a change
        ("max_changes", "i8"),
        ("may_add_splits", "i8"),
        ("keeps_structure", "i8"),  # whether moves may only shift loads
        # The most that the changes may cost in a year: in all, and for each unit that is saved.
        ("budget", "f8"),
        ("max_payback", "f8"),
        ("present_cost", "f8"),  # of the utilities
    ],
    align=True,
)

NETWORK = np.dtype(
    [
        ("score", "f8"),
        ("cost", "f8"),
        ("violation", "f8"),  # the sum of the squared violations, in degrees
        ("exchangers", "i8"),
        ("splits", "i8"),
        ("slots", "i8"),  # no exchanger has this number or a higher one
        ("load", "f8", EXCHANGERS),
        ("least_load", "f8", EXCHANGERS),  # above zero for a required match
        ("paid", "f8", EXCHANGERS),  # the heat that its utility is paid for
        ("own_cost", "f8", EXCHANGERS),
        ("own_violation", "f8", EXCHANGERS),
        # A branch's share is in proportion to its load times exp(bias).
        ("bias", "f8", SIDES),
        ("node", "i2", SIDES),  # -1 in an empty slot
        ("following", "i2", SIDES),
        ("preceding", "i2", SIDES),
        ("first", "i2", NODES),
        ("link", "i1", SIDES),
        ("tag", "i1", EXCHANGERS),  # the number by which the caller knows it, or -1
        # In a retrofit
        ("moved", "i1", EXCHANGERS),
        ("enlarged", "i1", EXCHANGERS),
        ("may_grow", "i1", EXCHANGERS),  # whether a change is spent on enlarging it
        ("cleaned", "i1", EXCHANGERS),
        ("changes", "i8"),
        ("cleanings", "i8"),
        ("moves", "i8"),
        ("new_splits", "i8"),
    ],
    align=True,
)

#: Scratch arrays. The *active* nodes and exchangers are those that a move can have changed.
WORK = np.dtype(
    [
        ("random", "u8"),
        ("weight", "f8"),  # of the violation, beside the cost
        ("violation_factor", "f8"),  # the same in the score of a network at its targets
        ("exchanger_penalty", "f8"),  # in the score, in units of the temperature
        ("temperature", "f8"),
        ("placed", "i8"),  # the exchanger that was last put at a random place
        ("touched", "i1", NODES),
        ("active_nodes", "i8"),
        ("active_node", "i8", NODES),
        ("active_exchangers", "i8"),
        ("active_exchanger", "i8", EXCHANGERS),
        # The spanning forest, and the search for a loop
        ("group", "i8", NODES + 1),
        ("degree", "i8", NODES + 1),
        ("edge", "i8", NODES + 1),
        ("queue", "i8", NODES + 1),
        ("left", "f8", NODES + 1),  # the duty that no exchanger covers yet
        ("in_forest", "i1", EXCHANGERS),
        ("eliminated", "i8"),
        ("eliminated_side", "i8", NODES),
        ("push", "f8", EXCHANGERS),  # the balanced load, or its change along Newton's step
        # The variables: first the loads that close loops, then the biases of branches
        ("loops", "i8"),
        ("variables", "i8"),
        ("owner", "i8", VARIABLES),  # each variable's exchanger or side
        ("variable_of", "i8", SIDES),
        # Each side's positions, and the derivatives of loads and positions by the variables
        ("inlet", "f8", SIDES),
        ("outlet", "f8", SIDES),
        ("inverse_share", "f8", SIDES),
        ("branch", "i8", SIDES),  # counted from 1 in each stage
        ("d_load", "f8", (EXCHANGERS, VARIABLES)),
        ("d_inlet", "f8", (SIDES, VARIABLES)),
        ("d_outlet", "f8", (SIDES, VARIABLES)),
        ("d_paid", "f8", (EXCHANGERS, VARIABLES)),
        # The slopes of a utility's outlet, by the inlet and the outlet of the stream that it serves
        ("glide_slope", "f8", (EXCHANGERS, 2)),
        ("d_left", "f8", (NODES + 1, VARIABLES)),
        ("row", "f8", (14, VARIABLES)),
        # The zones of the active exchangers: in each, both streams keep to one segment
        ("first_zone", "i8", EXCHANGERS + 1),
        ("zone_end", "f8", ZONES),  # the share of the load, from the hot end
        ("zone_ended_by", "i8", ZONES),  # the side whose segment ends there, or -1
        ("zone_segment", "i8", (ZONES, 2)),
        ("zone_approach", "f8", (ZONES, 2)),
        ("zone_sensitivity", "f8", (ZONES, 4)),
        ("zone_area", "f8", ZONES),
        ("zone_length", "f8", ZONES),  # these two decide a shell's correction factor
        ("zone_imbalance", "f8", ZONES),
        ("area", "f8", EXCHANGERS),  # if it were counter-current
        ("area_price", "f8", EXCHANGERS),  # the cost of one more unit of that area
        # In a retrofit: an exchanger's margins from its greatest and least area, and their slope
        ("spare_area", "f8", EXCHANGERS),
        ("used_area", "f8", EXCHANGERS),
        ("area_rate", "f8", EXCHANGERS),  # zero if it has no such margins
        ("is_polishing", "i8"),
        ("held", "i8"),  # an exchanger that may not be enlarged for the moment, or -1
        ("conflicts", "i8", EXCHANGERS),
        ("in_service", "i1", EXCHANGERS),  # by tag
        # Newton's method. A margin is a quantity that must not be negative.
        ("gradient", "f8", VARIABLES),
        ("hessian", "f8", (VARIABLES, VARIABLES)),
        ("curvature", "f8", VARIABLES),
        ("step", "f8", VARIABLES),
        ("margins", "i8"),
        ("max_tracked_margin", "f8"),
        ("margin", "f8", MARGINS),
        ("d_margin", "f8", (MARGINS, VARIABLES)),
        ("margin_change", "f8", MARGINS),
    ],
    align=True,
)
