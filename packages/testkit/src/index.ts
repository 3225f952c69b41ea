export { type AttestSubject, attestSuite } from './attest-suite.js';
export { luaRuntimeSuite } from './lua-runtime-suite.js';
export { executeSuite, type ExecutorSubject } from './execute-suite.js';
export { type FetcherSubject, fetchSuite } from './fetch-suite.js';
export { MemoryTier, memoryStore } from './memory-store.js';
export { type ResolverSubject, resolveSuite } from './resolve-suite.js';
export { type StoreSubject, storeSuite } from './store-suite.js';
export { type TargetKindSubject, targetKindSuite } from './target-kind-suite.js';
export { type Subject, testEngine, writeFiles } from './subject.js';
