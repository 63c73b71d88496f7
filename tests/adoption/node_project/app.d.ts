export function signUp(email: string): Promise<void>;
export function resetPassword(email: string): Promise<void>;
