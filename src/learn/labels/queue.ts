export async function runOnQueue(..._: unknown[]): Promise<void> {}
