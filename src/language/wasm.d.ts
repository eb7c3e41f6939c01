declare module "*.wasm" {
  /** The path of the file, which the executable carries within it. */
  const path: string;
  export default path;
}
