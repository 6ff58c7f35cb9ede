// The build replaces this module with a bundle of what it names: see scripts/bundle.mjs.
export { default } from 'onnx-proto';
