// What trainers save beside their weights. None of it is built: each becomes an object that holds nothing.

const NAMES = new Set([
  "_codecs.encode",
  "argparse.Namespace",
  "collections.Counter",
  "collections.defaultdict",
  "collections.deque",
  "datetime.datetime",
  "datetime.timedelta",
  "numpy.dtype",
  "numpy.ndarray",
  "torch.Size",
  "torch.Tensor",
  "torch.device",
  "torch.nn.parameter.Parameter",
  "types.SimpleNamespace",
  "typing.Any",
  "typing.Dict",
  "typing.List",
]);

const FAMILIES = [
  // Protocol 2 uses Python 2's names.
  /^(__builtin__|builtins)\.(bool|bytearray|bytes|complex|dict|float|frozenset|int|list|long|object|range|set|slice|str|tuple|unicode|xrange)$/,
  /^numpy\._?core\.(multiarray\.(scalar|_reconstruct)|numeric\._frombuffer)$/,
  /^pathlib\.(_local\.)?(Pure)?(Posix|Windows)Path$/,
  /^omegaconf\.(base|dictconfig|listconfig|nodes)\.[A-Z]\w{1,40}$/,
  /^(pytorch_lightning|lightning\.pytorch)\.callbacks\.\w{1,40}\.[A-Z]\w{1,40}$/,
  /^(pytorch_lightning|lightning_fabric|lightning\.(pytorch|fabric))\.utilities\.(parsing|data)\.AttributeDict$/,
  /^torch\.optim\.\w{1,40}\.[A-Z]\w{1,40}$/,
];

export const isInert = (name: string): boolean => NAMES.has(name) || FAMILIES.some((family) => family.test(name));
