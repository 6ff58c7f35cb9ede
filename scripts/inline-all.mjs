// An AssemblyScript transform: inlines every kernel helper. The @inline decorator would do the same, but it is not
// TypeScript, so the linter and the formatter could not read the kernels.
import binaryen from 'assemblyscript/binaryen';

export default class InlineAll {
  afterCompile() {
    binaryen.setAlwaysInlineMaxSize(400);
    binaryen.setFlexibleInlineMaxSize(400);
    binaryen.setAllowInliningFunctionsWithLoops(true);
  }
}
