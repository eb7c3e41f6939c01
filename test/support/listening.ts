/** Starts a server on a free port of loopback. Use the result with `using`, which stops it. */
export async function listening(server) {
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  const close = () => [server.close(), server.closeAllConnections?.()];
  return { port, url: `http://127.0.0.1:${port}`, [Symbol.dispose]: close };
}
