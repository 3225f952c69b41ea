import { BuildError, type FetchError, type Task } from '@formwork/core';
import { conformBytes, list, record, text } from '../release/shape.js';
import { fetchDocument, type Wanted } from './download.js';

/** One repository in GitHub's API. The user's token goes to that API, and to no address that it names or leads to. */
export class GithubApi {
  private readonly token: string | undefined;

  constructor(
    private readonly task: Task,
    /** `API/repos/OWNER/REPO` */
    private readonly base: string,
  ) {
    const name = ['GITHUB_TOKEN', 'GH_TOKEN'].find((each) => task.variable(each, true)?.trim());
    this.token = name && task.variable(name, true)!.trim();
    if (/[^\x21-\x7e]/.test(this.token ?? ''))
      throw new BuildError({ message: `${name} has a character that no token has` });
  }

  get hasToken(): boolean {
    return this.token !== undefined;
  }

  get(path: string, what: string, hint: string): Promise<Buffer> {
    return fetchDocument(
      this.task,
      `${this.base}/${path}`,
      this.wanted(what, hint, 'application/vnd.github+json'),
    );
  }

  /** How to get each file of a release, by name. A private repository's files are served only this way. */
  async releaseFiles(tag: string): Promise<Map<string, { address: string; wanted: Wanted }>> {
    const hint = 'Check the repository and the tag, and that the token may read its contents.';
    const bytes = await this.get(`releases/tags/${encodeURIComponent(tag)}`, `the release ${tag}`, hint);
    const shape = record({ assets: list(record({ name: text, url: text })) });
    return new Map(
      conformBytes(shape, bytes, { name: "GitHub's answer" }).assets.map(({ name, url }) => [
        name,
        {
          address: `${this.base}/releases/assets/${/\d*$/.exec(url)![0]}`,
          wanted: this.wanted(`${name} of the release ${tag}`, hint, 'application/octet-stream'),
        },
      ]),
    );
  }

  private wanted(what: string, hint: string, accept: string): Wanted {
    const { token } = this;
    const advise = (failure: unknown) => {
      const { message = '', retryAfter } = (failure ?? {}) as Partial<FetchError>;
      if (retryAfter !== undefined || message.startsWith('HTTP 429'))
        return `GitHub is limiting the rate of requests. Try again later${token ? '' : ', or set GITHUB_TOKEN for a higher limit'}.`;
      if (token && message.startsWith('HTTP 401'))
        return 'GitHub refuses the token in GITHUB_TOKEN or GH_TOKEN.';
      return token ? hint : `${hint} A private repository needs GITHUB_TOKEN.`;
    };
    return { what, hint: advise, headers: { accept, ...(token && { authorization: `Bearer ${token}` }) } };
  }
}
