// AssemblyScript. One dense layer: output = max(floor, input × weights + bias), all row-major float32.
// `columns` is a multiple of 16, so that four vectors of sums stay in registers.

export function dense(
  input: usize,
  rows: i32,
  inner: i32,
  inputStride: i32,
  weights: usize,
  bias: usize,
  columns: i32,
  floor: f32,
  output: usize,
): void {
  const least = f32x4.splat(floor);
  const rowBytes = usize(columns) * 4;
  for (let row = 0; row < rows; row++) {
    const values = input + usize(row * inputStride) * 4;
    for (let column: usize = 0; column < rowBytes; column += 64) {
      let sum0 = v128.load(bias + column, 0);
      let sum1 = v128.load(bias + column, 16);
      let sum2 = v128.load(bias + column, 32);
      let sum3 = v128.load(bias + column, 48);
      let at = weights + column;
      for (let k = 0; k < inner; k++, at += rowBytes) {
        const value = v128.load32_splat(values + usize(k) * 4);
        sum0 = f32x4.add(sum0, f32x4.mul(value, v128.load(at, 0)));
        sum1 = f32x4.add(sum1, f32x4.mul(value, v128.load(at, 16)));
        sum2 = f32x4.add(sum2, f32x4.mul(value, v128.load(at, 32)));
        sum3 = f32x4.add(sum3, f32x4.mul(value, v128.load(at, 48)));
      }
      const target = output + usize(row) * rowBytes + column;
      v128.store(target, f32x4.pmax(sum0, least), 0);
      v128.store(target, f32x4.pmax(sum1, least), 16);
      v128.store(target, f32x4.pmax(sum2, least), 32);
      v128.store(target, f32x4.pmax(sum3, least), 48);
    }
  }
}
