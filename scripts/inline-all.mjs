// An AssemblyScript transform: inlines every kernel helper. The @inline decorator would do the same, but it is not
// TypeScript, so the linter and the formatter could not read the kernels.
import binaryen from 'assemblyscript/binaryen';

export default class InlineAll {
  afterCompile() {
    binaryen.setAlwaysInlineMaxSize(1500);
    binaryen.setFlexibleInlineMaxSize(1500);
    binaryen.setAllowInliningFunctionsWithLoops(true);
  }
}
