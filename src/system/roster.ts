export interface Listed {
  /** The roster's own note of where it is; -1 if it is in none. */
  position: number;
}

/** A set whose members come and go by the thousand. See IdMap for why that is not a Set. */
export class Roster<Member extends Listed> {
  private readonly members: Member[] = [];

  get size(): number {
    return this.members.length;
  }

  /** A copy, in no order. */
  get all(): Member[] {
    return this.members.slice();
  }

  add(member: Member): void {
    member.position = this.members.push(member) - 1;
  }

  delete(member: Member): void {
    if (member.position < 0) return;
    const last = this.members.pop() as Member;
    if (last !== member) this.members[member.position] = last;
    last.position = member.position;
    member.position = -1;
  }
}
