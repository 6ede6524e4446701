//! Every pass, in its order.

use crate::analysis::economy::Economy;
use crate::analysis::promises;
use crate::control::{
    if_convert, inline, late_arguments, recursion, results, ssa, tail_duplicate, wide_branches,
};
use crate::loops::{carry, counters, flatten, loop_plans, unroll};
use crate::manager::Body::{Checked, Optional, Plain};
use crate::manager::Pass;
use crate::memory::{access, banks, bulk, forward, partition, rows, storage};
use crate::scalar::{balance, narrow, ranges, simplify, sticky};
use crate::units::{budget, divide, multiply, operators};
use crate::{each_function, microcode, nests};

const IF_CONVERT: Pass = Pass::new(
    "if-convert",
    Plain(|program, with| if_convert::convert(program, &with.economy)),
);
const INLINE: Pass = Pass::new(
    "inline",
    Plain(|program, with| inline::inline(program, &with.economy)),
);
const NARROW: Pass = Pass::new(
    "narrow",
    Plain(|program, _| each_function(program, narrow::narrow)),
);
pub const SIMPLIFY: Pass = Pass::new("simplify", Plain(|_, _| ()));
const PRICE: Pass = Pass::new(
    "price",
    Plain(|program, with| with.economy = Economy::new(program, with.economy.options)),
)
.without_clean_up();
const RECURSION: Pass = Pass::new(
    "recursion",
    Checked(|program, with| recursion::make_stacks(program, with.economy.options.stack_depth)),
);
const BULK: Pass = Pass::new(
    "bulk",
    Plain(|program, with| bulk::expand(program, &with.economy)),
);
const ALLOCATE: Pass = Pass::new("allocate", Checked(|program, _| access::allocate(program)));
const PARTITION: Pass = Pass::new(
    "partition",
    Optional(|program, _| partition::split(program)),
);
const STORAGE: Pass = Pass::new("storage", Plain(|program, _| storage::choose(program)));
const RESULTS: Pass = Pass::new(
    "results",
    Plain(|program, _| results::through_registers(program)),
);
const FORWARD: Pass = Pass::new("forward", Plain(|program, _| forward::forward(program)));

/// These run on all processes together.
pub const TO_MEMORIES: &[Pass] = &[SIMPLIFY, PRICE, INLINE, RECURSION, BULK, ALLOCATE];

/// Without a clock there are no cycles to fill, so these only do away with pointers, recursion and results.
pub const LOWER: &[Pass] = &[
    SIMPLIFY, PRICE, INLINE, RECURSION, BULK, ALLOCATE, PARTITION, STORAGE, RESULTS, FORWARD,
];

/// These settle the memories, blocks and loops.
pub const SHAPE: &[Pass] = &[
    SIMPLIFY,
    PRICE,
    INLINE,
    RECURSION,
    BULK,
    ALLOCATE,
    Pass::new(
        "promises",
        Plain(|program, with| with.promised = promises::snapshot(program)),
    )
    .without_clean_up(),
    Pass::new(
        "unroll",
        Plain(|program, with| with.unmet.extend(unroll::unroll(program, &with.economy))),
    ),
    Pass::new(
        "nests",
        Optional(|program, with| nests::run(program, &with.economy)),
    )
    .followed_by(&[INLINE]),
    Pass::new(
        "counters",
        Plain(|program, _| each_function(program, counters::merge_counters)),
    ),
    Pass::new(
        "rows",
        Optional(|program, with| rows::split(program, &with.economy)),
    ),
    Pass::new(
        "banks",
        Plain(|program, with| banks::split(program, &with.economy)),
    ),
    PARTITION,
    STORAGE,
    Pass::new(
        "partitions",
        Plain(|program, with| with.unmet.extend(storage::unmet_partitions(program))),
    )
    .without_clean_up(),
    Pass::new(
        "divide",
        Plain(|program, with| divide::expand(program, &with.economy)),
    )
    .without_clean_up(),
    Pass::new(
        "multiply",
        Plain(|program, with| multiply::iterate_cold(program, &with.economy)),
    )
    .without_clean_up(),
    Pass::new(
        "microcode",
        Optional(|program, with| {
            with.microcoded = microcode::convert(program, &with.economy);
            with.microcoded > 0
        }),
    ),
    Pass::new(
        "late-arguments",
        Plain(|program, with| late_arguments::sink(program, &with.economy)),
    )
    .without_clean_up(),
    RESULTS,
    IF_CONVERT,
    Pass::new(
        "tail-duplicate",
        Optional(|program, with| tail_duplicate::duplicate(program, &with.economy)),
    )
    .followed_by(&[IF_CONVERT])
    .repeated(3),
    Pass::new(
        "flatten",
        Optional(|program, with| {
            with.flattened = flatten::flatten(program, &with.economy, &mut with.unmet);
            !with.flattened.is_empty()
        }),
    )
    .followed_by(&[IF_CONVERT]),
];

/// These make each block fast. The driver runs them once for each plan that it tries.
pub const REFINE: &[Pass] = &[
    Pass::new(
        "widen",
        Plain(|program, with| loop_plans::widen_loops(program, with.plans)),
    ),
    FORWARD,
    Pass::new(
        "carry",
        Optional(|program, with| carry::carry_words(program, &with.economy)),
    )
    .followed_by(&[IF_CONVERT]),
    Pass::new(
        "indices",
        Plain(|program, _| forward::record_indices(program)),
    )
    .without_clean_up(),
    Pass::new(
        "operators",
        Optional(|program, with| operators::settle(program, &with.economy)),
    ),
    Pass::new(
        "ranges",
        Plain(|program, _| each_function(program, ranges::expose)),
    )
    .followed_by(&[NARROW])
    .repeated(2),
    Pass::new(
        "bypass",
        Optional(|program, with| loop_plans::bypass_stores(program, with.plans)),
    ),
    Pass::new(
        "sticky",
        Plain(|program, _| each_function(program, sticky::test_without_shifting)),
    ),
    Pass::new(
        "wide-branches",
        Plain(|program, _| each_function(program, wide_branches::split_wide_branches)),
    )
    .without_clean_up(),
    Pass::new(
        "split",
        Plain(|program, _| each_function(program, ssa::split_long_blocks)),
    )
    .without_clean_up(),
    Pass::new(
        "handshake",
        Optional(|program, _| crate::processes::handshake::build(program)),
    )
    .without_clean_up(),
];

/// These build the units. They have no clean-up, so that blocks and exits keep their numbers.
pub const FINISH: &[Pass] = &[
    Pass::new(
        "budget",
        Plain(|program, with| budget::apply(program, with.economy.options, with.choices)),
    )
    .without_clean_up(),
    NARROW.without_clean_up(),
    Pass::new(
        "balance",
        Plain(|program, with| {
            each_function(program, |own| {
                balance::balance(own, with.economy.options.device)
            })
        }),
    )
    .without_clean_up(),
    Pass::new(
        "dead-values",
        Plain(|program, _| each_function(program, simplify::remove_dead_values)),
    )
    .without_clean_up(),
    Pass::new(
        "limits",
        Plain(|program, with| budget::enforce_limits(program, with.economy.options)),
    )
    .without_clean_up(),
    Pass::new(
        "copies",
        Plain(|program, with| storage::copy_for_ports(program, &with.economy)),
    )
    .without_clean_up(),
];
