declare module "*.wasm" {
  /** The path of the file, which is embedded in the executable. */
  const path: string;
  export default path;
}
