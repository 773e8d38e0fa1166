"""Who gets what, and when. This package turns gains into throughput, and into the fates of packets.

Read the modules in this order:

1. `records`, `controller`, `feedback` and `handover` follow one link until its air time is shared.
2. `carriers/interface`, `carriers/turns` and `sharing` share it among saturated users. `slots` adds reuse.
3. `flows`, `traffic`, `queues`, `serving` and `schedulers` share it where users have packets.
4. `parts`, `stepping` and `network` are what a run steps.
5. `hybrid`, `steering`, `steering_rules` and `moves` join the light and WiFi.
6. `schemes` and `allocations` let a user's own scheme carry a link.

Arrays are [T, U, ...] for a batch of T blocks and U users. docs/glossary.md has the field's words. These are our own:

    batch     consecutive blocks that are worked out together. A *row* is a block's place in it, except in the
              modules for traffic, where it is a packet's place in the trace
    step      to take the network's state through some blocks, and get their datasets
    carrier   a way of carrying data: SM in turns, SM with reuse, OFDM, WiFi, or a user's scheme
    known     as the controller sees it, after the feedback delay
    choice    a user's sources and bits in a symbol. Before hysteresis, it is a *proposal*
    verdict   the rate that a choice gives on the true channel, with all the air time
    ready     the point in a block, from 0 to 1, at which an interruption ends
    offer     a verdict together with `ready`, which is all that is needed to share the air time
    demand    what a scheduler is told about each user: the rate, the cell and `ready`
    wish      the light, or the WiFi access point, that steering wants for a user
    part      links that are stepped together. Without WiFi each link is one part, and with WiFi both are one
    settled   a packet that has been delivered or given up
"""
