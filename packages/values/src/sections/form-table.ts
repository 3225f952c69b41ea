// Which forms a file has, and where. It is one text, since making 10,000 strings and a map of them would take a
// good part of a rebuild that wants three.

/** `start` and `end` are offsets in the text of the list. */
export interface FormPlace {
  id: string;
  position: number;
  start: number;
  end: number;
}

/** After this many searches of the text, a map is quicker. */
const mostSearches = 64;

function placeOf(line: string): FormPlace {
  const [id, position, start, end] = line.split(' ');
  return { id: id!, position: Number(position), start: Number(start), end: Number(end) };
}

export class FormTable {
  private searches = 0;
  private byId: Map<string, FormPlace> | undefined;

  constructor(readonly text: string) {}

  static textOf(places: readonly FormPlace[]): string {
    return `\n${places.map(({ id, position, start, end }) => `${id} ${position} ${start} ${end}\n`).join('')}`;
  }

  get isEmpty(): boolean {
    return this.text === '\n';
  }

  get all(): FormPlace[] {
    return this.text.split('\n').slice(1, -1).map(placeOf);
  }

  /** The first, if there are several. */
  find(id: string): FormPlace | undefined {
    const { text } = this;
    if (++this.searches > mostSearches)
      return (this.byId ??= new Map(this.all.reverse().map((place) => [place.id, place]))).get(id);
    const at = text.indexOf(`\n${id} `) + 1;
    const place = at > 0 ? placeOf(text.slice(at, text.indexOf('\n', at))) : undefined;
    return place?.id === id ? place : undefined;
  }
}
