import { capitalizeAbi } from './id.js';

export interface Platform {
  /** `Linux_x86_64` */
  abi: string;
  /** `linux`, `macos`, `windows`, ...: the names of Bazel's platform lexicon. */
  osFamily: string;
  /** `x86-64`, `arm-a64`, ...: from the same lexicon. */
  isa: string;
}

const families: Record<string, string> = { win32: 'windows', darwin: 'macos', android: 'linux' };
const machines: Record<string, string> = { x64: 'x86_64', ia32: 'x86', arm: 'arm32v7' };
const isas: Record<string, string> = { x64: 'x86-64', ia32: 'x86-32', arm: 'arm-a32', arm64: 'arm-a64' };
const irregular: Record<string, string> = {
  android_arm64: 'android_arm64v8a',
  android_arm32v7: 'android_arm32v7a',
  windows_arm32v7: 'windows_arm32',
};

export function hostPlatform(): Platform {
  const { platform, arch } = process;
  const abi = `${platform === 'win32' ? 'windows' : platform}_${machines[arch] ?? arch}`;
  return {
    abi: capitalizeAbi(irregular[abi] ?? abi),
    osFamily: families[platform] ?? platform,
    isa: isas[arch] ?? arch,
  };
}
