/** One cycle for each edge that closes one in a depth-first walk: its nodes in order, and that edge. */
export function findCycles<Edge extends { to: string }>(
  graph: ReadonlyMap<string, readonly Edge[]>,
): { path: string[]; closing: Edge }[] {
  const cycles: { path: string[]; closing: Edge }[] = [];
  /** A node's position on the stack, or -1 once it is done. */
  const depths = new Map<string, number>();
  for (const root of graph.keys()) {
    // No recursion, because a chain of forms can be deeper than the stack.
    const stack: { node: string; next: number }[] = [];
    const enter = (node: string) => depths.set(node, stack.push({ node, next: 0 }) - 1);
    if (!depths.has(root)) enter(root);
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const edge = graph.get(top.node)?.[top.next++];
      const depth = edge && depths.get(edge.to);
      if (!edge) depths.set(stack.pop()!.node, -1);
      else if (depth === undefined) enter(edge.to);
      else if (depth >= 0) cycles.push({ path: stack.slice(depth).map(({ node }) => node), closing: edge });
    }
  }
  return cycles;
}
