// Makes the walks just pushed the queue that later stages read, and sizes their indirect
// dispatches.

@group(0) @binding(6) var<storage, read_write> dispatch_size: array<u32, 3>;

@compute @workgroup_size(1)
fn compact() {
    let length: u32 = atomicExchange(&queue.pushed, 0u);
    queue.length = length;
    queue.side = 1u - queue.side;
    queue.rounds++;
    if length > 0u {
        queue.last_busy = queue.rounds;
    }
    dispatch_size[0] = (length + WORKGROUP - 1u) / WORKGROUP;
    dispatch_size[1] = 1u;
    dispatch_size[2] = 1u;
}
