export interface S3Options {
  /** `s3://BUCKET/PREFIX`. Without it the plugin does nothing. */
  url?: string;
  readOnly?: boolean;
  /** Read a public bucket: look for no credentials, sign no request, and upload nothing. */
  anonymous?: boolean;
  /** Public keys whose traces are used beside the build key's own: each the key's text, or a file's path. */
  trustedKeys?: readonly string[];
  /** In place of `AWS_ENDPOINT_URL`. */
  endpoint?: string;
  /** In place of `AWS_REGION`. */
  region?: string;
  /** Name the bucket in the path and not in the host. By default, for every endpoint but Amazon's. */
  pathStyle?: boolean;
  /** How long a request may make no progress before the build goes on without the cache. */
  timeoutSeconds?: number;
}
