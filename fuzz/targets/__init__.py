"""Each target is a plain function of bytes, which needs no fuzzer to run."""

from fuzz.targets import files, http, marc, queries, replies, values, z3950

TARGETS = {
    target.name: target
    for module in (z3950, queries, http, values, marc, files, replies)
    for target in module.TARGETS
}
